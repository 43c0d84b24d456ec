package notice

import (
	"testing"
	"time"

	"bridged/dataplane/internal/tally"
	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// sampled offers the VLANs that vlansAt gives for each 10 ms, and counts the notices of each.
func sampled(length time.Duration, vlansAt func(elapsed time.Duration) []ether.VLAN) (counts map[uint16]int, total int) {
	q := NewQueue()
	from := q.NewPort(0, &tally.Port{})
	var r Reporter
	counts = map[uint16]int{}
	for elapsed := time.Duration(0); elapsed < length; elapsed += 10 * time.Millisecond {
		for _, vlan := range vlansAt(elapsed) {
			v := forward.Verdict{Notice: forward.NoticeSample, Station: fdb.MakeKey(uint16(vlan), 2)}
			r.Report(from, twoPorts, &forward.Arrival{Now: start.Add(elapsed)}, &v)
		}
		for len(q.Events()) > 0 {
			counts[(<-q.Events()).Station.VLAN()]++
			total++
		}
	}
	return counts, total
}

func TestABusyVLANHidesNoQuietOne(t *testing.T) {
	counts, _ := sampled(10*time.Second, func(elapsed time.Duration) []ether.VLAN {
		if elapsed%(2*time.Second) == 0 {
			return []ether.VLAN{0, 0, 0, 20}
		}
		return []ether.VLAN{0, 0, 0}
	})
	if counts[0] != 10 || counts[20] != 5 {
		t.Errorf("the samples in 10 s, by VLAN: %v", counts)
	}
}

func TestManyBusyVLANsTakeTurnsAtABoundedRate(t *testing.T) {
	var busy ether.VLANSet
	busy.AddRange(1, 300)
	list := busy.List()
	counts, total := sampled(20*time.Second, func(time.Duration) []ether.VLAN { return list })
	if total > 21*50 {
		t.Errorf("%d samples were taken in 20 s", total)
	}
	for _, vlan := range list {
		if counts[uint16(vlan)] < 3 {
			t.Fatalf("VLAN %d was sampled %d times", vlan, counts[uint16(vlan)])
		}
	}
}
