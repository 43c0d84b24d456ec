package mono

import "time"

// Chore is work that is done once for all requests so far, under a back-off.
type Chore struct {
	Backoff   Backoff
	requested bool
}

// Request asks for the work.
func (c *Chore) Request() { c.requested = true }

// Deadline is when the work is to be done, or Never.
func (c *Chore) Deadline() Time {
	if !c.requested {
		return Never
	}
	return c.Backoff.Ready()
}

// Begin reports whether the work is to be done now, and if so counts it as done.
// Urgent work does not wait, and does not count as a turn.
func (c *Chore) Begin(now Time, strain time.Duration, urgent bool) bool {
	isDue := now >= c.Deadline()
	if isDue {
		c.Backoff.Take(now, strain)
	}
	if isDue || urgent {
		c.requested = false
	}
	return isDue || urgent
}
