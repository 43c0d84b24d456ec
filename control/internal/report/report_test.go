package report_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"bridged/control/internal/report"
	"bridged/control/internal/table"
	"bridged/control/internal/testrig"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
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

func TestTheJournalWaitsForAChangeToSettleAndSaysItOnce(t *testing.T) {
	r := testrig.New(t, testrig.EdgePorts)
	var log strings.Builder
	journal := report.NewJournal(r.Lower().Report(), slog.New(slog.NewTextHandler(&log, nil)))
	p := r.AddPort("host")
	journal.Update(true)
	r.SetCarrier(p, false)
	for range 3 {
		next := journal.Update(true)
		r.Wait(next.Sub(r.Facts.Now))
	}
	if strings.Count(log.String(), "port changed") != 1 || !strings.Contains(log.String(), "kind=down") {
		t.Errorf("the log is\n%s", log.String())
	}
}

func TestATraceIsAnsweredHereAndByTheNextBridge(t *testing.T) {
	r := testrig.New(t, "")
	l := r.Lower()
	part := l.Report()
	r.Child("b", b)
	l.Route()
	inForce := table.Build(&part.Sources)
	course := api.Course{Egress: b}

	serial, probes, err := part.Trace(course, 0, inForce)
	if err != nil || len(probes) > 0 {
		t.Fatal(probes, err)
	}
	if hop := part.TraceAnswer(serial); hop == nil || hop.Bridge != "self" || hop.Out != "b" {
		t.Errorf("the first hop is %+v", hop)
	}

	serial, probes, _ = part.Trace(course, 1, inForce)
	if len(probes) != 1 || part.TraceAnswer(serial) != nil {
		t.Fatalf("the probes are %+v", probes)
	}
	r.Wait(3 * time.Millisecond)
	reply := wire.TraceReply{Serial: serial, In: "up"}
	part.HearTraceReply(&wire.Signal{From: b, Body: reply.Encode()})
	if hop := part.TraceAnswer(serial); hop == nil || hop.Bridge != "b" || hop.RoundTripMilliseconds != 3 {
		t.Errorf("the second hop is %+v", hop)
	}
}

func TestTheJournalWaitsOneLookForTheRootsName(t *testing.T) {
	for want, isAnnounced := range map[string]bool{"the root is now b ": true, "the root is now another bridge": false} {
		r := testrig.New(t, "")
		part := r.Lower().Report()
		journal := report.NewJournal(part, slog.New(slog.DiscardHandler))
		look := func() {
			journal.Update(true)
			r.Wait(time.Second)
			journal.Update(false)
		}
		n := r.Connect("b", 2)
		n.BeRoot(wire.Offer{Status: wire.OfferGranted})
		look()
		if isAnnounced {
			n.Announce(wire.Member{ID: n.ID, Name: "b"})
		}
		look()
		history, _ := part.Events().After(0)
		if text := fmt.Sprint(history.Events); strings.Count(text, "the root is now") != 1 || !strings.Contains(text, want) {
			t.Errorf("want only %q in %s", want, text)
		}
	}
}
