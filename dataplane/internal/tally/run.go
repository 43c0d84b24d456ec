package tally

import "sync/atomic"

// Run lets frames in a row that go to the same counter cost one atomic addition. It belongs to one goroutine.
type Run struct {
	total  *atomic.Uint64
	frames uint64
}

// Add counts one frame, which total shows after the next Settle at the latest.
func (r *Run) Add(total *atomic.Uint64) {
	if total != r.total {
		r.Settle()
		r.total = total
	}
	r.frames++
}

// Settle brings the counter up to date.
func (r *Run) Settle() {
	if r.frames > 0 {
		r.total.Add(r.frames)
		r.frames = 0
	}
}
