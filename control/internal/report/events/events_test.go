package events_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/control/internal/report/events"
	"bridged/control/internal/testrig"
	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/history"
)

func attach(r *testrig.Rig) *events.Part {
	part := events.New(r.Facts, &r.Wires.View, &r.Lower().Stations.View)
	r.Attach(part.Follow)
	return part
}

func texts(part *events.Part) (texts []string) {
	all, _ := part.History().After(0)
	for _, event := range all.Events {
		texts = append(texts, event.Text)
	}
	return texts
}

func TestALinksLifeIsInTheHistory(t *testing.T) {
	r := testrig.New(t, "")
	part := attach(r)
	p := r.Child("b", 0x0200_0000_0060).Port
	r.Wait(time.Second)
	r.SetCarrier(p, false)
	if at := part.ChangedAt(p); !at.Equal(r.Facts.TimeOfDay()) {
		t.Errorf("the port last changed at %v", at)
	}
	r.Wires.RemovePort(p.ID())
	r.Settle()
	want := []string{
		"b is a port now, and is up",
		"b has found its neighbour b (self there)",
		"b is down",
		"b has lost its neighbour b (self there): the link is down",
		"b is no longer a port",
	}
	if got := texts(part); !slices.Equal(got, want) {
		t.Errorf("the history is %q", got)
	}
}

func TestMovesArePacedForEachPort(t *testing.T) {
	r := testrig.New(t, testrig.EdgePorts)
	part := attach(r)
	one := fdb.Local(uint16(r.AddPort("host1").ID()))
	other := fdb.Local(uint16(r.AddPort("host2").ID()))
	move := func(station uint64, from, to fdb.Location) []forward.Move {
		return []forward.Move{{Station: fdb.MakeKey(0, station), At: to, Heard: fdb.Outcome{WasKnown: true, Before: from}}}
	}
	part.RecordMoves(slices.Repeat(move(2, one, other), history.KeptOfKind))
	part.RecordMoves(move(4, one, other))
	part.RecordMoves(move(6, other, one))
	got := strings.Join(texts(part), "\n")
	if strings.Contains(got, ":04 has moved") || !strings.Contains(got, ":06 has moved from host2 to host1") {
		t.Errorf("the history is\n%s", got)
	}
}
