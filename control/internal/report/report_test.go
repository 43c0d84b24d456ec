package report_test

import (
	"strings"
	"testing"
	"time"

	"bridged/control/internal/testrig"
	"bridged/internal/frame/ether"
)

const b ether.Addr = 0x0200_0000_0060

func TestAHealthyBridgeHasNoNotesAndASilentNeighborIsOne(t *testing.T) {
	r := testrig.New(t, "")
	l := r.Lower()
	part := l.Report()
	l.Advertise(r.Child("b", b), 8)
	s := part.Snapshot()
	if len(s.Status.Notes) > 0 || s.Status.Bridges != 2 || s.Routes[0].TreePort != "b" {
		t.Errorf("the snapshot is %+v", s)
	}
	if links := part.Topology().Links; len(links) != 1 || !links[0].Tree || links[0].B.Bridge != "b" {
		t.Errorf("the links are %+v", links)
	}
	r.Wait(time.Second)
	r.Wires.Expire()
	r.Settle()
	l.Route()
	s = part.Snapshot()
	if len(s.Status.Notes) != 1 || !strings.Contains(s.Status.Notes[0].Problem, "b is closed") || s.Ports[0].Reason != "silent" {
		t.Errorf("the notes are %+v, and the port %+v", s.Status.Notes, s.Ports[0])
	}
}
