package resident

import (
	"sync"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"
)

const (
	// samplePause lets the control plane ask at every step.
	samplePause = 100 * time.Millisecond
	// shortageLasts is as long as the lag that a shortage has caused.
	shortageLasts = 12 * time.Second
	// A box is short of memory if its tasks wait for it a tenth of the time,
	// or the process has its pages read back at this rate a second.
	stalledShare = 0.1
	faultRate    = 20
)

// sample holds counters that only rise.
type sample struct {
	at          time.Time
	majorFaults int64
	stalled     time.Duration
}

// Pressure tells whether the box is short of memory. It must be asked every few seconds. It is safe for concurrent use.
type Pressure struct {
	mu         sync.Mutex
	last       sample
	shortUntil time.Time
}

// IsShort reports whether it has been of late.
func (p *Pressure) IsShort() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.last.at) >= samplePause {
		p.add(takeSample())
	}
	return p.last.at.Before(p.shortUntil)
}

func (p *Pressure) add(next sample) {
	seconds := next.at.Sub(p.last.at).Seconds()
	isStalling := (next.stalled - p.last.stalled).Seconds() > stalledShare*seconds
	isPaging := float64(next.majorFaults-p.last.majorFaults) > faultRate*seconds
	if !p.last.at.IsZero() && (isStalling || isPaging) {
		p.shortUntil = next.at.Add(shortageLasts)
	}
	p.last = next
}

func takeSample() sample {
	s := sample{at: time.Now()}
	var usage unix.Rusage
	if unix.Getrusage(unix.RUSAGE_SELF, &usage) == nil {
		s.majorFaults = int64(usage.Majflt) //nolint:unconvert // it has 32 bits on some machines
	}
	// A kernel without pressure stall information leaves only the faults to go by.
	if proc, err := procfs.NewDefaultFS(); err == nil {
		if stalls, err := proc.PSIStatsForResource("memory"); err == nil && stalls.Some != nil {
			s.stalled = time.Duration(stalls.Some.Total) * time.Microsecond
		}
	}
	return s
}
