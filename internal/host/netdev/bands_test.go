package netdev

import (
	"testing"

	"bridged/internal/frame/ether"
)

func TestEveryPriorityEndsInItsPCP(t *testing.T) {
	for pcp := range ether.PCP(ether.Priorities) {
		for _, priority := range []Priority{PriorityOf(pcp), QdiscPriority(pcp, false, QdiscSlots-1), QdiscPriority(pcp, true, 1)} {
			// A qdisc takes the upper half for a handle, and its priomap has the lowest four bits.
			if ether.PCP(priority&7) != pcp || priority>>16 != 0 || priority&15 == ControlPriority {
				t.Errorf("PCP %d has the priority %#x", pcp, priority)
			}
		}
	}
}
