package dot1d

import (
	"slices"
	"testing"
	"time"

	"bridged/internal/frame/wire"
)

var pointToPoint = PortConfig{Cost: 10, PointToPoint: true}

// lone returns switch 5 with its ports up, and nothing left to send.
func lone(ports ...PortConfig) *Switch {
	s := New(Config{ID: bridgeID(5)}, ports)
	for port := range ports {
		s.SetEnabled(port, true)
	}
	s.TakeOutput()
	return s
}

// asRoot is what a neighbour sends that takes itself for the root.
func asRoot(node int, flags wire.BPDUFlags) wire.BPDU {
	return wire.BPDU{
		Version: rstpVersion,
		Type:    wire.BPDURapid,
		Flags:   flags,
		Vector:  wire.Vector{Root: bridgeID(node), Bridge: bridgeID(node), Port: 0x8001},
		Times:   wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second},
	}
}

func asOldRoot(node int) wire.BPDU {
	bpdu := asRoot(node, 0)
	bpdu.Version = 0
	bpdu.Type = wire.BPDUConfig
	return bpdu
}

// wait returns the last BPDU that was sent meanwhile.
func wait(s *Switch, ticks int) wire.BPDU {
	var last wire.BPDU
	for range ticks {
		s.Tick()
		for _, sent := range s.TakeOutput().BPDUs {
			last = sent.BPDU
		}
	}
	return last
}

func TestTransmitLimitHolds(t *testing.T) {
	s := lone(pointToPoint)
	for _, allowance := range []int{5, 1, 1} { // coming up has spent one of the six
		for range 20 {
			s.Receive(0, asRoot(0, wire.BPDUDesignated|wire.BPDUProposal))
		}
		if sent := len(s.TakeOutput().BPDUs); sent != allowance {
			t.Fatalf("sent %d BPDUs in a second, want %d", sent, allowance)
		}
		s.Tick()
	}
}

func TestFallsBackToConfigBPDUs(t *testing.T) {
	s := lone(pointToPoint)
	s.Receive(0, asOldRoot(9))
	if wait(s, 4).Type != wire.BPDURapid {
		t.Fatal("fell back within the Migrate Time")
	}
	s.Receive(0, asOldRoot(9))
	if last := wait(s, 30); last.Type != wire.BPDUConfig || last.Root != bridgeID(5) {
		t.Fatalf("sent %+v, want a Config BPDU", last)
	}
	expectPort(t, s, 0, DesignatedPort, false)
	wait(s, 1)
	expectPort(t, s, 0, DesignatedPort, true)

	s.Receive(0, wire.BPDU{Type: wire.BPDUNotice})
	if !wait(s, 2).Flags.Has(wire.BPDUChangeAck) {
		t.Fatal("a notification was not acknowledged")
	}
	s.Receive(0, asRoot(9, wire.BPDUDesignated))
	if wait(s, 2).Type != wire.BPDURapid {
		t.Fatal("did not return to RSTP")
	}
}

func TestInvalidBPDUsAreIgnored(t *testing.T) {
	expired := asOldRoot(0)
	expired.MessageAge = expired.MaxAge
	own := asOldRoot(0)
	own.Bridge = bridgeID(5)
	unknown := asRoot(0, wire.BPDUDesignated)
	unknown.Type = 7
	for _, bpdu := range []wire.BPDU{expired, own, unknown} {
		s := lone(PortConfig{AdminEdge: true})
		s.Receive(0, bpdu)
		if !s.Edge(0) {
			t.Errorf("took %+v", bpdu)
		}
	}
}

func TestAnUnknownRoleReadsAsAConfigBPDU(t *testing.T) {
	s := lone(pointToPoint)
	s.Receive(0, asRoot(0, 0))
	expectRoot(t, s, bridgeID(0), 10)
}

func TestSilenceMakesAnEdgePort(t *testing.T) {
	s := lone(PortConfig{AutoEdge: true, PointToPoint: true})
	wait(s, 2)
	expectPort(t, s, 0, DesignatedPort, false)
	wait(s, 1)
	expectPort(t, s, 0, DesignatedPort, true)
	if !s.Edge(0) || s.Changes() != 0 {
		t.Fatalf("edge %t after %d changes", s.Edge(0), s.Changes())
	}
}

func TestAnAgreementMayNameAnotherRoot(t *testing.T) {
	s := lone(pointToPoint)
	s.Receive(0, asRoot(9, wire.BPDURoot|wire.BPDUAgreement))
	expectPort(t, s, 0, DesignatedPort, true)
}

func TestAChangeFlushesOtherPortsButNoEdge(t *testing.T) {
	s := lone(pointToPoint, pointToPoint, PortConfig{AdminEdge: true})
	s.Receive(0, asRoot(0, wire.BPDUDesignated))
	s.Receive(1, asRoot(9, wire.BPDURoot|wire.BPDUAgreement))
	s.TakeOutput()
	s.Receive(0, asRoot(0, wire.BPDUDesignated|wire.BPDUChange))
	if flush := s.TakeOutput().Flush; !slices.Equal(flush, []int{1}) || s.Changes() != 3 {
		t.Fatalf("flushed %v after %d changes, want port 1 after 3", flush, s.Changes())
	}
}

func TestARunningSwitchDoesNotAllocate(t *testing.T) {
	s := lone(pointToPoint, pointToPoint)
	allocations := testing.AllocsPerRun(100, func() {
		s.Receive(0, asRoot(0, wire.BPDUDesignated))
		wait(s, 2)
	})
	if allocations != 0 {
		t.Fatalf("%v allocations a round", allocations)
	}
}
