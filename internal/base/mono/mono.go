// Package mono is the time that protocols and workers share. It never jumps,
// and it is a plain number so that a simulator can supply it.
package mono

import (
	"math"
	"time"
)

// Time counts nanoseconds from an arbitrary start.
type Time int64

// Never is later than every deadline.
const Never Time = math.MaxInt64

var start = time.Now()

// Now reads the process's monotonic clock.
func Now() Time { return Time(time.Since(start)) }

// Add returns the time d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns how long after u the time t is.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// NextBeat returns the first multiple of an interval after t. Timers that keep to one share their wake-ups.
func (t Time) NextBeat(interval time.Duration) Time { return t - t%Time(interval) + Time(interval) }

// Seconds is the coarse time with which stations are aged.
func (t Time) Seconds() uint32 { return uint32(t / Time(time.Second)) }
