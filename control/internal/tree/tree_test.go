package tree_test

import (
	"slices"
	"testing"

	"bridged/control/internal/closure"
	"bridged/control/internal/testrig"
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

func TestACoreLinkOpensOnlyOnAnAgreementToTheLatestRevision(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Connect("b", 0x0200_0000_0060)
	n.State.BPDU = r.Tree.LinkState(n.Port).BPDU
	n.State.BPDU.Flags = wire.BPDURoot | wire.BPDUAgreement | wire.BPDUForwarding
	n.State.BPDU.Cost++
	n.State.RevisionSeen = r.Tree.LinkState(n.Port).Revision - 1
	n.Speak()
	if r.Tree.IsOpen(n.Port) {
		t.Error("an old agreement has opened the link")
	}
	n.State.RevisionSeen++
	n.Speak()
	if !r.Tree.IsOpen(n.Port) || !r.Tree.LeadsToChild(n.Port) || r.Tree.LeadsUp(n.Port) {
		t.Error("the link does not lead down to a child")
	}
}

func TestAWayToTheRootThatLeadsBackIsNone(t *testing.T) {
	r := testrig.New(t, "")
	n := r.Connect("b", 2)
	n.BeRoot(wire.Offer{Status: wire.OfferExhausted, Ancestors: wire.Lineage("").With(testrig.ID)})
	if r.Tree.Parent() != nil {
		t.Error("the bridge is below itself")
	}
	n.BeRoot(wire.Offer{})
	if r.Tree.Parent() != n.Port || !r.Tree.LeadsUp(n.Port) {
		t.Error("the root is not the parent")
	}
}

func TestBPDUGuardHoldsUntilTheCarrierCyclesOrTheSettingsAreRead(t *testing.T) {
	for name, lift := range map[string]func(*testrig.Rig, *wires.Port){
		"carrier": func(r *testrig.Rig, p *wires.Port) {
			r.SetCarrier(p, false)
			r.SetCarrier(p, true)
		},
		"settings": func(r *testrig.Rig, _ *wires.Port) {
			r.Tree.Configure()
			r.Wires.Configure()
		},
	} {
		r := testrig.New(t, testrig.EdgePorts+"bpdu_guard = true")
		p := r.AddPort("host")
		refusal := r.Tree.Receive(p, 2, testrig.RootBPDU(2))
		r.Settle()
		if refusal != forward.PortClosed || r.Tree.Closure(p) != closure.BPDUGuard || r.Tree.Port(p).Forwarding() {
			t.Errorf("%s: a BPDU (%v) has left the port open", name, refusal)
		}
		lift(r, p)
		r.Settle()
		if r.Tree.Closure(p) == closure.BPDUGuard || !r.Tree.Port(p).Forwarding() {
			t.Errorf("%s: the port stays closed", name)
		}
	}
}

func TestEachChangeIsReportedOnce(t *testing.T) {
	r := testrig.New(t, testrig.EdgePorts)
	n := r.Child("b", 0x0200_0000_0060)
	other := r.Child("c", 0x0200_0000_0070)
	r.AddPort("host")
	r.Tree.TakeFlush()
	n.Speak()
	if r.Tree.HasChanged() {
		t.Error("a repeated hello is a change")
	}
	n.State.Changes++
	n.Speak()
	if !r.Tree.HasChanged() {
		t.Error("the neighbour's topology change is none")
	}
	if flush := r.Tree.TakeFlush(); !flush.Remote || !slices.Equal(flush.Ports, []forward.PortID{other.Port.ID()}) {
		t.Errorf("the flush is %+v", flush)
	}
	if flush := r.Tree.TakeFlush(); flush.Remote || len(flush.Ports) > 0 || r.Tree.HasChanged() {
		t.Errorf("the second flush is %+v", flush)
	}
}

func TestABoundaryFlushesItsOwnPortToo(t *testing.T) {
	r := testrig.New(t, "")
	p := r.Child("b", 0x0200_0000_0060).Port
	r.Tree.TakeFlush()
	r.Tree.NoteBoundaries([]*wires.Port{p})
	if flush := r.Tree.TakeFlush(); !flush.Remote || !slices.Contains(flush.Ports, p.ID()) {
		t.Errorf("the flush is %+v", flush)
	}
}
