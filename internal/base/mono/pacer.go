package mono

import "time"

// Pacer lets a burst of events through at once, and then one in each interval.
type Pacer struct {
	Interval time.Duration
	Burst    int
	paidAt   Time
}

// Ready is the earliest time for the next event.
func (p *Pacer) Ready() Time { return p.paidAt.Add(-p.Interval * time.Duration(p.Burst-1)) }

// Take records an event.
func (p *Pacer) Take(now Time) { p.paidAt = max(p.paidAt, now).Add(p.Interval) }

// Allow records an event if it may happen now, and reports whether it may.
func (p *Pacer) Allow(now Time) bool {
	if now < p.Ready() {
		return false
	}
	p.Take(now)
	return true
}
