// Package carrier asks the daemon to check the ports' carriers when a frame or an
// error suggests that the kernel's last report is out of date, and holds frames meanwhile.
package carrier

import (
	"sync/atomic"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// grace is how long frames wait for the news of a carrier, once the driver has been asked.
const grace = 20 * time.Millisecond

// Recheck carries the requests and their answers. It is safe for concurrent use.
type Recheck struct {
	requests chan struct{}
	// answeredAt is the mono.Time up to which all requests have been answered.
	answeredAt atomic.Int64
}

// NewRecheck has no request waiting.
func NewRecheck() *Recheck { return &Recheck{requests: make(chan struct{}, 1)} }

// Request never waits. Requests that pile up become one.
func (r *Recheck) Request() {
	select {
	case r.requests <- struct{}{}:
	default:
	}
}

// Requests is for whoever asks the drivers.
func (r *Recheck) Requests() <-chan struct{} { return r.requests }

// Answer says that the table shows what the drivers said when they were asked.
func (r *Recheck) Answer(asked mono.Time) { r.answeredAt.Store(int64(asked)) }

// Hold leaves frames unread that have come before the news of their port's carrier: for a moment,
// and until the driver has been asked. A station that returns may send only one. The zero value holds nothing.
type Hold struct {
	// IsOn is what Update last returned.
	IsOn  bool
	since mono.Time
}

// Update is called while frames wait on a port without a carrier. It reports whether to leave them unread.
func (h *Hold) Update(recheck *Recheck, now mono.Time) bool {
	if h.since == 0 || !h.IsOn && now.Sub(h.since) > 5*grace {
		h.since = now
		recheck.Request()
	}
	patience := grace
	if mono.Time(recheck.answeredAt.Load()) < h.since {
		patience = forward.MaxTransit
	}
	h.IsOn = now.Sub(h.since) < patience
	return h.IsOn
}
