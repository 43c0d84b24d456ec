package env

import (
	"time"

	"bridged/internal/base/mono"
)

const (
	// minLag is the lateness that any busy box has.
	minLag = 20 * time.Millisecond
	// maxLag keeps what waits for the lag within seconds.
	maxLag = time.Second
	// lagHalfLife is how soon a lag is forgotten, and how close two delays must be to make one.
	lagHalfLife = 2 * time.Second
)

// LagMeter tells a box that is short of CPU from one that has stalled once.
type LagMeter struct {
	// last is the latest delay, and lag the most that two in a row have both reached.
	last, lag fading
}

// fading is a duration that halves in each lagHalfLife.
type fading struct {
	value time.Duration
	since mono.Time
}

func (f fading) at(now mono.Time) time.Duration {
	value := f.value >> (now.Sub(f.since) / lagHalfLife)
	if value < minLag {
		return 0
	}
	return value
}

// Note takes how late the bridge has come to its timers, and returns the lag.
func (m *LagMeter) Note(now mono.Time, late time.Duration) time.Duration {
	if late < minLag {
		return m.lag.at(now)
	}
	late = min(late, maxLag)
	repeated := min(late, m.last.at(now))
	if repeated >= m.lag.at(now) {
		m.lag = fading{value: repeated, since: now}
	}
	m.last = fading{value: late, since: now}
	return m.lag.at(now)
}
