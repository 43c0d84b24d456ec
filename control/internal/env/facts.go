// Package env holds what every part of the control plane may read, and none changes.
package env

import (
	"time"

	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
)

// Identity is what stays the same while a daemon runs.
type Identity struct {
	ID ether.Addr
	// Boot is the start time in Unix nanoseconds.
	Boot uint64
	// Random must be unpredictable outside a simulation.
	Random func() uint64
}

// Facts are kept current by the bridge.
type Facts struct {
	Identity
	Settings *config.Settings
	// Started is when the bridge was made.
	Started mono.Time
	Now     mono.Time
	// Origin is the time of day, and its zone, at which Now was zero. It is only for what people read.
	Origin time.Time
	// Lag is how late the bridge has been running of late, at most a second. It is zero unless the box is short of CPU or memory.
	Lag time.Duration
	// ShortOfMemory is set while there is a lag, if that is its cause.
	ShortOfMemory bool
	// HostNotes are the problems that the daemon has found on its box, for the other members.
	HostNotes []api.Note
}

// TimeOfDay is Now as people read it.
func (f *Facts) TimeOfDay() time.Time { return f.Origin.Add(f.Now.Sub(0)) }

// SecondsSince is for the ages that people read.
func (f *Facts) SecondsSince(then mono.Time) int64 { return int64(f.Now.Sub(then) / time.Second) }
