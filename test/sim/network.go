// Package sim runs the real control plane and the real forwarding decision in
// virtual time. A run depends on nothing but its scenario's text.
package sim

import (
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"bridged/internal/base/mono"
	"bridged/test/sim/agenda"
)

// happening is a frame's arrival, a bridge's timer, or anything else.
type happening struct {
	to    *end
	frame []byte
	wake  *node
	do    func()
}

// Report is what a run has measured.
type Report struct {
	Events, Checks int
	// Restored and Refused count the aliased frames that have arrived.
	Restored, Refused int
	// Cycles is by their excuse.
	Cycles [excuses]Cycles
	// Airtime is the mean number of links between two hosts, when the scenario last asked.
	Airtime float64
}

// Cycles counts the times that a bare frame could circulate.
type Cycles struct {
	Count   int
	Longest time.Duration
}

// Add merges another run's figures.
func (r *Report) Add(other Report) {
	r.Events += other.Events
	r.Checks += other.Checks
	r.Restored += other.Restored
	r.Refused += other.Refused
	for i, theirs := range other.Cycles {
		r.Cycles[i].Count += theirs.Count
		r.Cycles[i].Longest = max(r.Cycles[i].Longest, theirs.Longest)
	}
}

type network struct {
	seed uint64
	// random serves the checks alone.
	random                   *rand.Rand
	now                      mono.Time
	agenda                   agenda.Agenda[happening]
	nodes                    []*node
	cables                   []*cable
	roamers                  []*roamer
	started, hasReservations bool
	talks                    []*talk
	// stalls is set if their frames are held up now and then.
	stalls *rand.Rand
	// room holds the one of their frames that is arriving, like a worker's buffer.
	room []byte

	unrest  unrest
	watch   loopWatch
	cycle   cycleWatch
	report  Report
	failure error
	trace   io.Writer
	record  *Record
}

func (n *network) fail(format string, arguments ...any) {
	if n.failure == nil {
		n.failure = fmt.Errorf("at %v: %w", n.now.Sub(0), fmt.Errorf(format, arguments...))
	}
}

// maxEvents is far more than any sound scenario needs for each of its nodes.
const maxEvents = 200_000

func (n *network) runUntil(end mono.Time) {
	for n.failure == nil && n.agenda.Next() <= end {
		var h happening
		n.now, h = n.agenda.Take()
		n.report.Events++
		switch {
		case h.to != nil:
			n.deliver(h.to, h.frame)
		case h.do != nil:
			h.do()
		case h.wake.timer == n.now:
			n.act(h.wake, func() {})
		}
		n.checkLoops()
		if n.report.Events > maxEvents*len(n.nodes) {
			n.fail("the protocols do not come to rest")
		}
	}
	n.now = end
}
