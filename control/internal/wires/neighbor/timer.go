package neighbor

import (
	"time"

	"bridged/internal/base/mono"
)

// helloTimer says when a wire's next hello is due.
type helloTimer struct {
	helloAt mono.Time
	// eagerUntil is how long a new wire keeps the short interval although nobody answers.
	eagerUntil mono.Time
	triggered  bool
	pace       mono.Pacer
}

func newHelloTimer(now mono.Time) helloTimer {
	return helloTimer{triggered: true, pace: Pace(), eagerUntil: now.Add(slowInterval)}
}

// Trigger makes a hello due at once.
func (t *helloTimer) Trigger() { t.triggered = true }

func (t *helloTimer) nextHello() mono.Time {
	if t.triggered {
		return min(t.helloAt, t.pace.Ready())
	}
	return t.helloAt
}

// schedule takes a hello that is sent now, and returns the interval to the next. That is long on a wire without daemons.
func (t *helloTimer) schedule(now mono.Time, interval time.Duration, isAlone bool) time.Duration {
	if isAlone && now >= t.eagerUntil {
		interval = slowInterval
	}
	// All ports keep to one beat, so that an idle daemon wakes once for all of them.
	t.helloAt = now.NextBeat(interval)
	t.triggered = false
	t.pace.Take(now)
	return interval
}
