package rstp

import (
	"testing"
	"time"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

var standardTimes = wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second}

// bench is one bridge whose neighbours the test plays.
type bench struct {
	*Bridge
	sent map[*Port][]wire.BPDU
}

func newBench(ports int) (*bench, []*Port) {
	config := Config{ID: wire.MakeBridgeID(32768, 0x10), Times: standardTimes, TxHoldCount: 6}
	b := &bench{Bridge: New(config, 0), sent: map[*Port][]wire.BPDU{}}
	for number := range uint16(ports) {
		b.AddPort(number + 1).Configure(PortConfig{Enabled: true, Priority: 128, Cost: 10, AutoEdge: true, PointToPoint: true})
	}
	b.wait(0)
	return b, b.ports
}

func (b *bench) wait(d time.Duration) {
	for end := b.now.Add(d); ; b.Advance(min(b.Deadline(), end)) {
		b.Run()
		for _, p := range b.ports {
			if bpdu, due := p.Transmit(); due {
				b.sent[p] = append(b.sent[p], bpdu)
			}
		}
		if b.now == end {
			return
		}
	}
}

// hear repeats a BPDU every second for a time.
func (b *bench) hear(p *Port, bpdu wire.BPDU, d time.Duration) {
	for ; d > 0; d -= time.Second {
		p.Receive(bpdu)
		b.wait(min(d, time.Second))
	}
}

func (b *bench) last(p *Port) wire.BPDU { return b.sent[p][len(b.sent[p])-1] }

func rapid(flags wire.BPDUFlags, root, sender ether.Addr, cost uint32) wire.BPDU {
	vector := wire.Vector{Root: wire.MakeBridgeID(32768, root), Cost: cost, Bridge: wire.MakeBridgeID(32768, sender), Port: 0x8001}
	return wire.BPDU{Version: 2, Type: wire.BPDURapid, Flags: flags, Vector: vector, Times: standardTimes}
}

func classic(flags wire.BPDUFlags, root ether.Addr) wire.BPDU {
	bpdu := rapid(flags, root, root, 0)
	bpdu.Version = 0
	bpdu.Type = wire.BPDUConfig
	return bpdu
}

const moment = time.Millisecond

func TestAQuietPortBecomesAnEdgeAfterThreeSeconds(t *testing.T) {
	b, ports := newBench(1)
	b.wait(3*time.Second - moment)
	if ports[0].Forwarding() {
		t.Error("open too early")
	}
	b.wait(moment)
	if !ports[0].Forwarding() || !ports[0].Edge() || b.Changes() != 0 {
		t.Errorf("not open as an edge, or %d changes", b.Changes())
	}
}

func TestAProposalIsAgreedOnlyAfterTheOthersHaveClosed(t *testing.T) {
	b, ports := newBench(2)
	up, down := ports[0], ports[1]
	b.hear(up, rapid(wire.BPDUDesignated, 1, 2, 5), moment)
	b.hear(down, rapid(wire.BPDURoot|wire.BPDUAgreement, 1, 0x20, 25), moment)
	if !down.Forwarding() {
		t.Fatal("an agreement did not open the port")
	}
	b.hear(up, rapid(wire.BPDUDesignated|wire.BPDUProposal, 1, 2, 50), moment)
	if down.Forwarding() || !b.last(up).Flags.Has(wire.BPDUAgreement) || !b.last(down).Flags.Has(wire.BPDUProposal) {
		t.Errorf("sent %+v up and %+v down", b.last(up), b.last(down))
	}
}

func TestTheAlternateTakesOverAtOnce(t *testing.T) {
	b, ports := newBench(2)
	b.hear(ports[0], rapid(wire.BPDUDesignated, 1, 1, 0), moment)
	b.hear(ports[1], rapid(wire.BPDUDesignated, 1, 2, 5), moment)
	ports[0].Configure(PortConfig{})
	b.wait(0)
	if ports[1].Role() != Root || !ports[1].Forwarding() || !b.last(ports[1]).Flags.Has(wire.BPDUChange) {
		t.Errorf("the port is %v and sent %+v", ports[1].Role(), b.last(ports[1]))
	}
}

func TestAnOldBridgeGetsOldBPDUsAndOldDelays(t *testing.T) {
	b, ports := newBench(1)
	p := ports[0]
	b.hear(p, classic(0, 0x20), 5*time.Second)
	b.wait(25 * time.Second)
	if p.Forwarding() || b.last(p).Type != wire.BPDUConfig {
		t.Fatalf("open within two forward delays, or sent %+v", b.last(p))
	}
	b.wait(5 * time.Second)
	b.hear(p, wire.BPDU{Type: wire.BPDUNotice}, 2*time.Second)
	if !p.Forwarding() || b.last(p).Flags != wire.BPDUChange|wire.BPDUChangeAck {
		t.Errorf("a notice was answered with %+v", b.last(p))
	}
	b.hear(p, rapid(wire.BPDURoot, 0x10, 0x20, 10), 3*time.Second)
	if b.last(p).Type != wire.BPDURapid {
		t.Error("did not return to RSTP")
	}
}

func TestNoticesGoToAnOldRootUntilAcknowledged(t *testing.T) {
	b, ports := newBench(1)
	p := ports[0]
	b.hear(p, classic(0, 1), 6*time.Second)
	child := b.AddPort(2)
	child.Configure(PortConfig{Enabled: true, Cost: 1, PointToPoint: true})
	b.wait(moment)
	b.hear(child, rapid(wire.BPDURoot|wire.BPDUAgreement, 1, 0x20, 11), moment)
	clear(b.sent)
	b.hear(p, classic(0, 1), 5*time.Second)
	if len(b.sent[p]) < 2 || b.last(p).Type != wire.BPDUNotice {
		t.Fatalf("sent %+v", b.sent[p])
	}
	clear(b.sent)
	b.hear(p, classic(wire.BPDUChangeAck, 1), 5*time.Second)
	if len(b.sent[p]) > 0 {
		t.Errorf("still sent %+v", b.sent[p])
	}
}

func TestADisputeClosesThePort(t *testing.T) {
	b, ports := newBench(1)
	b.wait(4 * time.Second)
	b.hear(ports[0], rapid(wire.BPDUDesignated|wire.BPDULearning, 0x20, 0x20, 0), 30*time.Second)
	if ports[0].Forwarding() {
		t.Error("open towards a bridge that does not hear it")
	}
}

func TestADisputeLastsAsLongAsItsCause(t *testing.T) {
	b, ports := newBench(1)
	p := ports[0]
	for range 5 {
		p.Receive(rapid(wire.BPDUDesignated|wire.BPDULearning, 0x20, 0x20, 0))
		b.wait(5 * time.Second)
		if p.Learning() {
			t.Fatal("the port has begun to open between two disputes")
		}
	}
	b.hear(p, rapid(wire.BPDURoot|wire.BPDUAgreement, 0x10, 0x20, 10), moment)
	if !p.Forwarding() {
		t.Error("the neighbour's agreement has not opened the port")
	}
}

func TestTransmissionIsLimited(t *testing.T) {
	b, ports := newBench(2)
	for cost := range uint32(50) {
		b.hear(ports[0], rapid(wire.BPDUDesignated, 1, 2, 100-cost), moment)
	}
	if sent := len(b.sent[ports[1]]); sent != 6 {
		t.Errorf("sent %d at once", sent)
	}
	b.wait(time.Second)
	if b.last(ports[1]).Cost != 61 {
		t.Errorf("the last word is %+v", b.last(ports[1]))
	}
}

func TestASecondChangeSoonAfterIsAnnounced(t *testing.T) {
	b, ports := newBench(2)
	change := rapid(wire.BPDUDesignated|wire.BPDUChange, 1, 1, 0)
	b.hear(ports[0], change, moment)
	b.hear(ports[1], rapid(wire.BPDURoot|wire.BPDUAgreement, 1, 0x20, 20), moment)
	b.wait(2500 * time.Millisecond)
	clear(b.sent)
	b.hear(ports[0], change, moment)
	b.wait(2 * time.Second)
	if !b.sent[ports[1]][0].Flags.Has(wire.BPDUChange) {
		t.Errorf("sent %+v", b.sent[ports[1]])
	}
}

func TestAChangeCountsFromANeighbourWhoseCostLagsBehind(t *testing.T) {
	b, ports := newBench(2)
	up := ports[0]
	down := ports[1]
	b.hear(up, offerAt(50), time.Second)
	b.hear(down, agreement, moment)
	b.hear(up, offerAt(50), 5*time.Second)
	clear(b.sent)
	b.hear(down, rapid(wire.BPDURoot|wire.BPDUChange, 1, 0x20, 25), moment)
	if len(b.sent[up]) == 0 || !b.last(up).Flags.Has(wire.BPDUChange) {
		t.Errorf("sent %+v towards the root", b.sent[up])
	}
}

func TestPortPriorityBreaksATie(t *testing.T) {
	b, ports := newBench(2)
	ports[1].Configure(PortConfig{Enabled: true, Priority: 16, Cost: 10})
	for _, p := range ports {
		b.hear(p, rapid(wire.BPDUDesignated, 1, 1, 0), moment)
	}
	if b.RootPort() != ports[1] {
		t.Error("the port with the lower priority number is not the root port")
	}
}

func TestOnACoreLinkHopsRunOutInPlaceOfAge(t *testing.T) {
	for _, c := range []struct {
		hops, wantHops uint8
		wantAge        time.Duration
		wantRoot       ether.Addr
	}{
		{hops: 0, wantHops: wire.MaxHops, wantAge: time.Second, wantRoot: 1},
		{hops: 2, wantHops: 1, wantRoot: 1},
		{hops: 1, wantHops: wire.MaxHops, wantRoot: 0x10},
	} {
		b, ports := newBench(2)
		ports[0].Configure(PortConfig{Enabled: true, Cost: 1, PointToPoint: true, Core: true})
		ports[1].Configure(ports[0].config)
		ports[0].ReceiveCore(&wire.LinkState{BPDU: rapid(wire.BPDUDesignated, 1, 2, 5), Hops: c.hops}, false)
		b.Run()
		got := ports[1].CoreBPDU()
		if got.Root.Address() != c.wantRoot || got.MessageAge != c.wantAge || ports[1].RemainingHops() != c.wantHops {
			t.Errorf("with %d hops left it passes on %+v and %d hops", c.hops, got, ports[1].RemainingHops())
		}
	}
}

func TestOnASharedLANOnlyRSTPShortensTheFirstWait(t *testing.T) {
	answer := rapid(wire.BPDURoot|wire.BPDUAgreement, 0x10, 0x20, 10)
	for name, c := range map[string]struct {
		heard []wire.BPDU
		opens bool
	}{
		"nothing": {},
		"RSTP":    {heard: []wire.BPDU{answer}, opens: true},
		"both":    {heard: []wire.BPDU{answer, classic(0, 0x30)}},
	} {
		b, _ := newBench(0)
		p := b.AddPort(1)
		p.Configure(PortConfig{Enabled: true, Cost: 10})
		b.wait(0)
		for _, bpdu := range c.heard {
			p.Receive(bpdu)
		}
		b.wait(4 * time.Second)
		if p.Forwarding() != c.opens {
			t.Errorf("having heard %s, the port is open after 4 s: %v", name, p.Forwarding())
		}
	}
}

func TestAFarewellToAnOldBridgeAgesOutAtOnce(t *testing.T) {
	b, ports := newBench(2)
	b.hear(ports[0], classic(0, 0x20), 5*time.Second)
	bpdu, due := ports[0].Farewell()
	left := bpdu.MaxAge - bpdu.MessageAge
	if !due || bpdu.Type != wire.BPDUConfig || bpdu.Vector != b.last(ports[0]).Vector || left <= 0 || left > time.Second {
		t.Errorf("the farewell is %+v, due: %v", bpdu, due)
	}
	if _, due := ports[1].Farewell(); due {
		t.Error("hosts get a farewell")
	}
}

func TestARootWhoseCostKeepsRisingIsRefusedUntilItsWithdrawalCanBeAnswered(t *testing.T) {
	b, ports := newBench(2)
	for cost := range uint32(10) {
		b.hear(ports[0], rapid(wire.BPDUDesignated, 1, 2, 100-cost), moment) // which uses up the transmit limit
	}
	b.hear(ports[0], rapid(wire.BPDUDesignated, 1, 2, 200), moment)
	if b.RootPort() != ports[0] {
		t.Fatal("the first worse way is refused")
	}
	b.hear(ports[0], rapid(wire.BPDUDesignated, 1, 2, 300), moment)
	if ports[0].Forwarding() || b.last(ports[1]).Root != b.config.ID {
		t.Fatalf("the port is %v, and the last word is %+v", ports[0].Role(), b.last(ports[1]))
	}
	b.wait(time.Second)
	if b.RootPort() != nil {
		t.Error("the refusal is over within the neighbour's transmit limit")
	}
	b.wait(time.Second)
	if b.RootPort() != ports[0] {
		t.Error("a way that is still offered stays refused")
	}
}
