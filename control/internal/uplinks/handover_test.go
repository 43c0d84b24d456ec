package uplinks_test

import (
	"testing"
	"time"

	"bridged/control/internal/testrig"
	"bridged/control/internal/wires"
	"bridged/internal/frame/wire"
)

// serve opens a port, and makes another wait behind it on the same LAN.
func (s *scene) serve(holder, waiting *wires.Port) {
	s.Tree.Transmit(holder)
	s.Tree.Receive(holder, siteSwitch, s.agreement(siteSwitch))
	s.Settle()
	offer := testrig.RootBPDU(testrig.ID)
	offer.Root = s.Tree.Place().Root
	offer.Bridge = s.Tree.Port(holder).ID().Bridge
	offer.Port = s.Tree.Port(holder).ID().Port
	s.Tree.Receive(waiting, holder.PlainSource(), offer)
	s.Settle()
	s.Route()
}

func TestAPortThatComesBackUnderItsNumberEndsTheHandOver(t *testing.T) {
	s := newScene(t, "")
	waiting := s.AddPort("up2")
	s.serve(s.up, waiting)
	s.Wires.RemovePort(s.up.ID())
	s.Wires.FreePort(s.up.ID())
	s.Settle()
	s.Route()
	if signals := s.Uplinks.Run().Signals; len(signals) != 1 || signals[0].Type != wire.SignalHandover {
		t.Fatalf("the removal has brought the signals %v", signals)
	}
	again := s.AddPort("up")
	s.serve(again, waiting)
	if again.ID() != s.up.ID() || !s.Tree.Port(again).Forwarding() {
		t.Fatal("the new port has another number, or is closed")
	}
	s.Wait(100 * time.Millisecond)
	if signals := s.Uplinks.Run().Signals; len(signals) > 0 {
		t.Errorf("a second port is told to open: %v", signals)
	}
}
