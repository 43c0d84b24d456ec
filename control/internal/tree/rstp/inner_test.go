package rstp

import (
	"testing"
	"time"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// newMember returns a bench whose first ports are inner links, and whose others are plain.
func newMember(inner, plain int) (*bench, []*Port) {
	b, ports := newBench(inner + plain)
	for _, p := range ports[:inner] {
		p.Configure(PortConfig{Enabled: true, Priority: 128, Cost: 1, PointToPoint: true, Core: true, Inner: true})
	}
	b.wait(time.Second)
	return b, ports
}

// offerInner plays a member whose way to the root 1 leaves the island at a gateway.
func (b *bench) offerInner(p *Port, sender, gateway ether.Addr, outerCost, innerCost uint32) {
	inner := wire.InnerPath{Gateway: wire.MakeBridgeID(32768, gateway), Cost: innerCost}
	p.ReceiveCore(&wire.LinkState{BPDU: rapid(wire.BPDUDesignated|wire.BPDUProposal, 1, sender, outerCost), Inner: inner, Hops: 200 - uint8(innerCost)}, false)
	b.wait(moment)
}

// agreeInner plays a member below.
func (b *bench) agreeInner(p *Port) {
	bpdu := p.CoreBPDU()
	bpdu.Flags = wire.BPDURoot | wire.BPDUAgreement
	bpdu.Bridge = wire.MakeBridgeID(32768, 0x20)
	inner := b.Place().Inner
	inner.Cost++
	p.ReceiveCore(&wire.LinkState{BPDU: bpdu, Inner: inner, RevisionSeen: p.Revision()}, false)
	b.wait(moment)
}

func TestOfEqualUplinksTheLowestGatewayOpensItsOwn(t *testing.T) {
	for gateway, wantsOwn := range map[ether.Addr]bool{0x05: false, 0x30: true} {
		b, ports := newMember(1, 1)
		b.hear(ports[1], rapid(wire.BPDUDesignated, 1, 1, 0), moment)
		b.offerInner(ports[0], 0x40, gateway, 10, 100)
		if isOwn := b.RootPort() == ports[1]; isOwn != wantsOwn || ports[1].Forwarding() != wantsOwn || b.Place().OuterCost != 10 {
			t.Errorf("beside the gateway %v the uplink is %v, at %+v", gateway, ports[1].Role(), b.Place())
		}
	}
}

func TestAPlainLinkComparesOnlyWhatItsBPDUsHold(t *testing.T) {
	for other, want := range map[ether.Addr]Role{0x08: Alternate, 0x20: Designated} {
		b, ports := newMember(1, 1)
		b.offerInner(ports[0], 0x05, 0x05, 10, 0)
		b.hear(ports[1], rapid(wire.BPDUDesignated, 1, other, 10), moment)
		if sent := b.last(ports[1]); ports[1].Role() != want || sent.Cost != 10 || sent.Bridge != b.config.ID {
			t.Errorf("beside %v the port is %v, and has sent %+v", other, ports[1].Role(), sent)
		}
	}
}

func TestAChangeWithinTheIslandDoesNotShowOutside(t *testing.T) {
	b, ports := newMember(1, 1)
	b.offerInner(ports[0], 0x05, 0x05, 10, 0)
	b.hear(ports[1], rapid(wire.BPDURoot|wire.BPDUAgreement, 1, 0x20, 20), 5*moment)
	b.wait(crossingTime)
	b.hear(ports[1], rapid(wire.BPDURoot|wire.BPDUAgreement, 1, 0x20, 20), moment)
	clear(b.sent)
	b.offerInner(ports[0], 0x05, 0x06, 10, 7)
	b.wait(2 * settlingTime)
	if !ports[1].Forwarding() || len(b.sent[ports[1]]) > 0 {
		t.Errorf("open: %v, and sent %+v", ports[1].Forwarding(), b.sent[ports[1]])
	}
}

func TestAWayThroughThisBridgeAsTheGatewayIsNone(t *testing.T) {
	b, ports := newMember(1, 0)
	b.offerInner(ports[0], 0x20, b.config.ID.Address(), 10, 2)
	if b.RootPort() != nil {
		t.Error("the bridge has taken its own former uplink for a way to the root")
	}
}

func TestAnInnerCostThatKeepsRisingIsRefusedButTheNextGatewayIsNot(t *testing.T) {
	b, ports := newMember(2, 0)
	for _, cost := range []uint32{0, 5, 10, 15} {
		b.offerInner(ports[0], 0x20, 0x05, 10, cost)
	}
	if b.RootPort() != nil {
		t.Fatalf("still counting, at %+v", b.Place())
	}
	ports[0].Configure(PortConfig{})
	for gateway := ether.Addr(0x30); gateway < 0x38; gateway++ {
		b.offerInner(ports[1], 0x21, gateway, 10, 50)
		if b.RootPort() != ports[1] {
			t.Fatalf("the gateway %v is refused", gateway)
		}
	}
}

func TestAnOfferAtTheOwnOuterCostWaitsAndClosesTheInnerLinks(t *testing.T) {
	b, ports := newMember(2, 1)
	up, down, lan := ports[0], ports[1], ports[2]
	b.offerInner(up, 0x05, 0x05, 10, 0)
	b.agreeInner(down)
	b.hear(lan, rapid(wire.BPDUDesignated, 1, 0x08, 10), moment) // which may be from the member below
	up.Configure(PortConfig{})
	b.wait(withdrawalTime - moment)
	if lan.Forwarding() || !down.Forwarding() {
		t.Fatalf("before the offer can have been withdrawn, the LAN is open: %v, and the inner link: %v", lan.Forwarding(), down.Forwarding())
	}
	b.wait(moment)
	if !lan.Forwarding() || down.Forwarding() {
		t.Fatalf("the LAN is open: %v, and the inner link: %v", lan.Forwarding(), down.Forwarding())
	}
	b.agreeInner(down)
	if !down.Forwarding() {
		t.Error("the agreement has not opened the inner link")
	}
}

func TestTheStepsToANewRootCostOneBPDU(t *testing.T) {
	b, ports := newMember(1, 1)
	b.offerInner(ports[0], 0x05, 0x05, 10, 0)
	b.wait(time.Second)
	clear(b.sent)
	for _, cost := range []uint32{20, 15, 30} {
		b.offerInner(ports[0], 0x05, 0x05, cost, 0)
	}
	b.wait(settlingTime)
	if sent := b.sent[ports[1]]; len(sent) != 1 || sent[0].Cost != 30 {
		t.Errorf("sent %+v", sent)
	}
}
