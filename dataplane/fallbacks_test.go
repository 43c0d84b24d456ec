package dataplane

import (
	"math"
	"testing"

	"bridged/dataplane/fallback"
	"bridged/internal/host/netdev"
)

func TestASocketThatCannotOpenForSendingIsNamed(t *testing.T) {
	gone := &port{index: math.MaxInt32}
	s := newSocketSender(gone, 0, 0)
	_, _ = s.ranked.socket(netdev.ReservedBand) // the port has the cause
	s.tagged.mu.Lock()
	s.tagged.openAndUnlock()
	if causes := gone.fallbacks.Causes(); causes[fallback.SharedSendBuffer] == nil || causes[fallback.NoTagRing] == nil {
		t.Errorf("the causes are %v", causes)
	}
}
