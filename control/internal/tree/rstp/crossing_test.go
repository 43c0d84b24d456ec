package rstp

import (
	"testing"
	"time"

	"bridged/internal/frame/wire"
)

// offerAt is the way to the root that the upper neighbour offers.
func offerAt(cost uint32) wire.BPDU { return rapid(wire.BPDUDesignated, 1, 2, cost) }

// agreement comes from the lower neighbour.
var agreement = rapid(wire.BPDURoot|wire.BPDUAgreement, 1, 0x20, 500)

func TestAnAgreementThatMayBeOldIsAskedForAgain(t *testing.T) {
	worsen := func(after time.Duration) (*bench, *Port) {
		b, ports := newBench(2)
		b.hear(ports[0], offerAt(5), after)
		b.hear(ports[0], offerAt(50), moment)
		b.hear(ports[1], agreement, moment)
		return b, ports[1]
	}
	if _, p := worsen(time.Second); !p.Forwarding() {
		t.Error("a lone change did not open on its agreement at once")
	}
	b, p := worsen(moment)
	clear(b.sent)
	b.wait(crossingTime)
	if p.Forwarding() || len(b.sent[p]) != 1 || !b.last(p).Flags.Has(wire.BPDUProposal) {
		t.Fatalf("open: %v, and sent %+v", p.Forwarding(), b.sent[p])
	}
	b.hear(p, agreement, moment)
	if !p.Forwarding() {
		t.Error("the second agreement did not open the port")
	}
}

// withRevisionHeldBack returns a port whose worse offer waits for the transmit limit until the first second is over.
func withRevisionHeldBack() (*bench, *Port) {
	b, ports := newBench(2)
	for cost := range uint32(10) {
		b.hear(ports[0], offerAt(20-cost), moment)
	}
	b.wait(2 * crossingTime)
	b.hear(ports[0], offerAt(50), moment)
	return b, ports[1]
}

func TestAnAgreementDoesNotCountBeforeTheRevisionHasLeft(t *testing.T) {
	b, p := withRevisionHeldBack()
	b.hear(p, agreement, moment)
	if p.Forwarding() {
		t.Errorf("open on an agreement to %+v", b.last(p))
	}
}

func TestAnAgreementIsIgnoredAfterTheRevisionHasWaitedForTheLimit(t *testing.T) {
	b, p := withRevisionHeldBack()
	b.wait(time.Second - time.Duration(b.now))
	if b.last(p).Cost != 60 {
		t.Fatalf("the revision has not left: %+v", b.last(p))
	}
	b.hear(p, agreement, crossingTime)
	if p.Forwarding() {
		t.Fatal("open on an agreement that may have waited for the neighbour's limit")
	}
	b.hear(p, agreement, moment)
	if !p.Forwarding() {
		t.Error("the second agreement did not open the port")
	}
}

func TestOnACoreLinkAnAgreementMustNameTheLatestRevision(t *testing.T) {
	b, ports := newBench(2)
	p := ports[1]
	p.Configure(PortConfig{Enabled: true, Cost: 10, PointToPoint: true, Core: true})
	b.hear(ports[0], offerAt(5), time.Second)
	older := p.Revision()
	b.hear(ports[0], offerAt(50), moment)
	opensOn := func(revision uint32) bool {
		p.ReceiveCore(&wire.LinkState{BPDU: agreement, RevisionSeen: revision}, false)
		b.wait(moment)
		return p.Forwarding()
	}
	if opensOn(older) {
		t.Error("open on an agreement to the better offer")
	}
	if !opensOn(p.Revision()) {
		t.Error("the agreement to the latest offer did not open the port")
	}
}
