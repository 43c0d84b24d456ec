package island_test

import (
	"testing"

	"bridged/control/internal/closure"
	"bridged/control/internal/testrig"
	"bridged/internal/forward"
)

func TestAClosedPortHasTheFirstOfItsReasons(t *testing.T) {
	r := testrig.New(t, testrig.EdgePorts+"bpdu_guard = true")
	p := r.AddPort("host")
	expect := func(mode forward.Mode, reason closure.Reason) {
		t.Helper()
		r.Settle()
		if r.Island.Mode(p.ID()) != mode || r.Island.Closure(p) != reason {
			t.Errorf("got mode %d for reason %d, want %d for %d", r.Island.Mode(p.ID()), r.Island.Closure(p), mode, reason)
		}
	}
	expect(forward.Bare, closure.None)
	r.Island.Hold(p, closure.Loop)
	expect(forward.Closed, closure.Loop)
	r.Tree.HearOtherTree(p)
	expect(forward.Closed, closure.BPDUGuard)
	r.SetCarrier(p, false)
	expect(forward.Closed, closure.NoCarrier)
	r.SetCarrier(p, true)
	expect(forward.Closed, closure.Loop)
	r.Island.Hold(p, closure.None)
	expect(forward.Bare, closure.None)
}

func TestALinkThatIsRefusedForATwinIsClosedAsADuplicate(t *testing.T) {
	r := testrig.New(t, "")
	p := r.Child("b", b).Port
	r.Wires.RefuseLinks(true)
	r.Settle()
	if r.Island.Mode(p.ID()) != forward.Closed || r.Island.Closure(p) != closure.DuplicateID {
		t.Errorf("got mode %d for the reason %q", r.Island.Mode(p.ID()), r.Island.Closure(p))
	}
}
