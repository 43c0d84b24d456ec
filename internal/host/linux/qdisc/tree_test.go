package qdisc

import (
	"testing"

	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// The kernel picks a band by the lowest four bits of the priority that the dataplane or the cache has given a frame.
func TestEachPriorityLeadsToItsBand(t *testing.T) {
	bands := priorityMap()
	for pcp := range ether.PCP(ether.Priorities) {
		if got := bands[netdev.QdiscPriority(pcp, false, netdev.QdiscSlots-1)&15]; got != netdev.BandOf(pcp) {
			t.Errorf("PCP %d leads to band %d", pcp, got)
		}
	}
	for priority, band := range bands {
		if (band < strictBands) != (netdev.Priority(priority) == netdev.ControlPriority) {
			t.Errorf("priority %d leads to band %d, but only control frames may go before all others", priority, band)
		}
	}
}
