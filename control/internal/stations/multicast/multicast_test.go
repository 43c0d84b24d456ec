package multicast_test

import (
	"testing"
	"time"

	"bridged/control/internal/stations/multicast"
	"bridged/control/internal/testrig"
	"bridged/internal/frame/ether"
)

func TestAPortIsAskedInItsVLANEachTimeItOpens(t *testing.T) {
	r := testrig.New(t, "[forwarding]\nmulticast_querier = true\n"+testrig.EdgePorts+"tagged = [7]")
	groups := multicast.New(r.Facts, &r.Wires.View, &r.Tree.View, &r.Island.View)
	r.Attach(groups.Follow)
	// run lets some seconds pass, and counts the queries that were for the port alone.
	run := func(seconds int) (count int) {
		groups.Update(false)
		for range 10 * seconds {
			_, queries, _ := groups.Maintain()
			for _, query := range queries {
				if tci, _ := ether.OuterTCI(query.Frame); tci.VLAN() != 7 {
					t.Errorf("a query is in VLAN %d", tci.VLAN())
				}
			}
			count += len(queries)
			r.Wait(100 * time.Millisecond)
		}
		return count
	}
	p := r.AddPort("host")
	run(60)
	if count := run(5); count > 0 {
		t.Errorf("a port that stays open gets %d queries", count)
	}
	r.SetCarrier(p, false)
	if count := run(5); count > 0 {
		t.Errorf("a closed port gets %d queries", count)
	}
	r.SetCarrier(p, true)
	if run(5) == 0 {
		t.Error("a port that opens again gets no query")
	}
}
