package switches_test

import (
	"strings"
	"testing"
	"time"

	"bridged/control/internal/report/switches"
	"bridged/control/internal/testrig"
	"bridged/control/internal/wires"
	"bridged/internal/frame/ether"
)

// withSwitch returns a bridge whose one port has just heard a switch.
func withSwitch(t *testing.T) (*testrig.Rig, *switches.Part, *wires.Port) {
	r := testrig.New(t, "[[port]]\nname = \"up\"\nrole = \"access\"")
	s := switches.New(r.Facts, &r.Tree.View)
	r.Attach(s.Follow)
	p := r.AddPort("up")
	if name := s.Name(p); name != "" {
		t.Errorf("a quiet port leads to %q", name)
	}
	r.Tree.Receive(p, 2, testrig.RootBPDU(2))
	r.Settle()
	return r, s, p
}

func TestLLDPNamesTheSwitchUntilTheCarrierCycles(t *testing.T) {
	r, s, p := withSwitch(t)
	if name := s.Name(p); name != "a switch" {
		t.Errorf("by its BPDUs it is %q", name)
	}
	chassisPortAndTTL := []byte{2, 3, 7, 's', 'w', 4, 3, 5, 'p', '1', 6, 2, 0, 120, 0, 0}
	s.HearLLDP(p, append(ether.AppendHeader(nil, ether.NearestBridge, 2, ether.TypeLLDP), chassisPortAndTTL...))
	if name := s.Name(p); name != "the switch sw (p1 there)" {
		t.Errorf("with LLDP it is %q", name)
	}
	r.SetCarrier(p, false)
	if lost := s.Lost()["up"].String(); !strings.HasPrefix(lost, "lost the switch sw (p1 there) at ") {
		t.Errorf("without a carrier the port has %q", lost)
	}
	r.SetCarrier(p, true)
	if len(s.Lost()) > 0 || s.LLDP(p) != nil {
		t.Errorf("with the carrier back %v are lost, and LLDP says %v", s.Lost(), s.LLDP(p))
	}
}

func TestASwitchIsLostWithItsInterfaceUntilAReload(t *testing.T) {
	r, s, p := withSwitch(t)
	r.Wires.RemovePort(p.ID())
	r.Settle()
	if _, isLost := s.Lost()["up"]; !isLost {
		t.Error("the switch is not lost")
	}
	s.Configure()
	if len(s.Lost()) > 0 {
		t.Errorf("after a reload %v are lost", s.Lost())
	}
}

func TestASwitchWhoseBPDUsStopIsSilentUntilAReload(t *testing.T) {
	r, s, p := withSwitch(t)
	if s.HasFallenSilent(p) {
		t.Error("it is silent at once")
	}
	r.Wait(7 * time.Second)
	r.Settle()
	if !s.HasFallenSilent(p) {
		t.Error("it is not silent after three hello times")
	}
	s.Configure()
	if s.HasFallenSilent(p) {
		t.Error("it is still silent after a reload")
	}
}
