package rstp

import (
	"testing"
	"time"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const serving = wire.BPDUDesignated | wire.BPDULearning | wire.BPDUForwarding

func portOf(bridge ether.Addr) wire.TreePort {
	return wire.TreePort{Bridge: wire.MakeBridgeID(32768, bridge), Port: 0x8001}
}

// onSharedLAN returns a member with an inner link to the root 1, and a port that waits behind that root's.
func onSharedLAN() (b *bench, inner, lan *Port) {
	b, ports := newMember(1, 1)
	ports[1].Configure(PortConfig{Enabled: true, Priority: 128, Cost: 10})
	b.offerInner(ports[0], 1, 1, 0, 0)
	b.hear(ports[1], rapid(serving, 1, 1, 0), moment)
	return b, ports[0], ports[1]
}

func TestTheSuccessorOpensAtOnce(t *testing.T) {
	b, _, p := onSharedLAN()
	p.HandOver(portOf(1), p.ID())
	if !p.Forwarding() || !p.HoldsLAN() {
		t.Fatalf("the port is %v, and closed or without the LAN", p.Role())
	}
	b.wait(settlingTime)
	if sent := b.last(p); sent.Flags&serving != serving || !sent.Flags.Has(wire.BPDUChange) {
		t.Errorf("sent %+v", sent)
	}
}

func TestTheOthersWaitBehindTheSuccessorWithoutAWord(t *testing.T) {
	b, _, p := onSharedLAN()
	clear(b.sent)
	p.HandOver(portOf(1), portOf(0x08))
	b.wait(time.Second)
	if p.Role() != Alternate || p.Designated().Sender() != portOf(0x08) || len(b.sent[p]) > 0 {
		t.Errorf("the port is %v behind %v, and has sent %+v", p.Role(), p.Designated(), b.sent[p])
	}
}

func TestAHandOverCountsForNothingWhileAnotherPortServes(t *testing.T) {
	_, _, p := onSharedLAN()
	p.HandOver(portOf(0x08), p.ID())
	if p.Forwarding() || p.HoldsLAN() {
		t.Error("a second port has the LAN")
	}
}

func TestOnlyABPDUThatTheHandOverMayHaveOvertakenIsNoDispute(t *testing.T) {
	for delay, staysOpen := range map[time.Duration]bool{moment: true, crossingTime: false} {
		b, _, p := onSharedLAN()
		p.HandOver(portOf(1), p.ID())
		b.wait(delay)
		b.hear(p, rapid(serving, 1, 1, 5), moment)
		if p.Forwarding() != staysOpen {
			t.Errorf("after %v the old port's BPDU leaves this one open: %v", delay, p.Forwarding())
		}
	}
}

func TestAPortHoldsTheLANUntilABetterOneServesIt(t *testing.T) {
	b, _, p := onSharedLAN()
	p.HandOver(portOf(1), p.ID())
	b.hear(p, rapid(wire.BPDUDesignated|wire.BPDUProposal, 1, 1, 0), moment)
	if p.Forwarding() || !p.HoldsLAN() || !p.AwaitsService() {
		t.Fatalf("open: %v, holds the LAN: %v", p.Forwarding(), p.HoldsLAN())
	}
	b.hear(p, rapid(serving, 1, 1, 0), moment)
	if p.HoldsLAN() || p.AwaitsService() {
		t.Error("the port could still name a successor")
	}
}

func TestABystanderDoesNotAgreeWhileTheDisplacedPortMayBeOpen(t *testing.T) {
	for old, agrees := range map[wire.BPDUFlags]bool{serving: false, wire.BPDUDesignated: true} {
		b, _, p := onSharedLAN()
		p.HandOver(portOf(1), portOf(0x08))
		b.hear(p, rapid(old, 1, 0x08, 0), moment)
		b.hear(p, rapid(wire.BPDUDesignated|wire.BPDUProposal, 1, 1, 0), moment)
		if answer := b.last(p); answer.Flags.Role() != wire.BPDUAlternate || answer.Flags.Has(wire.BPDUAgreement) != agrees {
			t.Errorf("behind a port with the flags %#x it has answered %+v", old, answer)
		}
	}
}

func TestAfterASyncTheHolderNeedsOneAgreementUnlessABridgeHangsFromTheLAN(t *testing.T) {
	for role, reopens := range map[wire.BPDUFlags]bool{wire.BPDUAlternate: true, wire.BPDURoot: false} {
		b, inner, p := onSharedLAN()
		p.HandOver(portOf(1), p.ID())
		b.hear(p, rapid(role, 1, 0x30, 10), time.Second)
		b.offerInner(inner, 1, 0x05, 10, 0)
		if p.Forwarding() {
			t.Fatal("worse news with a proposal has left the port open")
		}
		b.wait(settlingTime + crossingTime)
		b.hear(p, rapid(wire.BPDUAlternate|wire.BPDUAgreement, 1, 0x20, 10), moment)
		if p.Forwarding() != reopens {
			t.Errorf("beside a port with the role %#x, one agreement opens it: %v", role, p.Forwarding())
		}
	}
}

func TestADisputedHolderOpensWhenItsOnlyRivalYields(t *testing.T) {
	for name, c := range map[string]struct {
		rivals  []ether.Addr
		agrees  ether.Addr
		reopens bool
	}{
		"the rival":      {[]ether.Addr{0x20}, 0x20, true},
		"a bystander":    {[]ether.Addr{0x20}, 0x30, false},
		"one of the two": {[]ether.Addr{0x30, 0x20}, 0x20, false},
	} {
		b, _, p := onSharedLAN()
		p.HandOver(portOf(1), p.ID())
		b.wait(time.Second)
		for _, rival := range c.rivals {
			b.hear(p, rapid(serving, 1, rival, 0), moment)
		}
		if p.Forwarding() {
			t.Fatal("a dispute has left the port open")
		}
		b.hear(p, rapid(wire.BPDUAlternate|wire.BPDUAgreement, 1, c.agrees, 0), moment)
		if p.Forwarding() != c.reopens {
			t.Errorf("after an agreement from %s it is open: %v", name, p.Forwarding())
		}
	}
}
