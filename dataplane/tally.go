package dataplane

import (
	"sync/atomic"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// tally counts one worker's frames by way and priority. A run of like frames costs one atomic addition.
type tally struct {
	totals [wire.Ways + 1][ether.Priorities]atomic.Uint64
	last   *atomic.Uint64
	run    uint64
}

func (t *tally) count(way wire.Way, pcp ether.PCP) {
	if total := &t.totals[min(way, wire.Ways)][pcp]; total != t.last {
		t.settle()
		t.last = total
	}
	t.run++
}

func (t *tally) settle() {
	if t.run > 0 {
		t.last.Add(t.run)
		t.run = 0
	}
}

// Forwarded adds up the workers' counts.
func (p *Plane) Forwarded() (sum api.Forwarded) {
	for _, w := range append([]*worker{&p.courier.worker}, p.workers...) {
		for way := range sum {
			for pcp := range sum[way] {
				sum[way][pcp] += w.tally.totals[way][pcp].Load()
			}
		}
	}
	return sum
}
