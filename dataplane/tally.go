package dataplane

import (
	"sync/atomic"

	"bridged/internal/counters"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// run lets like frames in a row cost one atomic addition.
type run struct {
	total  *atomic.Uint64
	frames uint64
}

func (r *run) add(total *atomic.Uint64) {
	if total != r.total {
		r.settle()
		r.total = total
	}
	r.frames++
}

func (r *run) settle() {
	if r.frames > 0 {
		r.total.Add(r.frames)
		r.frames = 0
	}
}

// tally counts one worker's frames by way and priority.
type tally struct {
	totals [wire.Ways + 1][ether.Priorities]atomic.Uint64
	run
}

func (t *tally) count(way wire.Way, pcp ether.PCP) { t.add(&t.totals[min(way, wire.Ways)][pcp]) }

// Forwarded adds up the counts of the workers and the cache.
func (p *Plane) Forwarded() (sum counters.Forwarded) {
	if c := p.cache.loaded.Load(); c != nil {
		_, sum = c.Totals()
	}
	for _, w := range append([]*worker{&p.courier.worker}, p.workers...) {
		for way := range sum {
			for pcp := range sum[way] {
				sum[way][pcp] += w.tally.totals[way][pcp].Load()
			}
		}
	}
	return sum
}
