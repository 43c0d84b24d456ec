package dataplane

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"bridged/internal/forward"
	"bridged/internal/mono"
)

// batchSize is how many frames share one clock reading, one table and one send.
const batchSize = 64

// sweepInterval is how often a busy worker looks at its quiet sources.
const sweepInterval = 50 * time.Microsecond

// source is one stream of arriving frames.
type source struct {
	port *port
	fd   descriptor
	ring *ring // nil on a TAP device

	busyAt        mono.Time
	quiet, broken bool
	// waiting is set while its frames wait for the port's carrier.
	waiting      bool
	waitingSince mono.Time
}

// worker forwards the frames of its sources. Only its own goroutine touches its fields.
type worker struct {
	plane   *Plane
	sources []*source
	stopped bool

	sleeper sleeper
	pace    pace
	sweptAt mono.Time
	command atomic.Pointer[func()]

	// The batch in hand.
	table    *forward.Table
	arrival  forward.Arrival
	verdict  forward.Verdict
	notifier notifier
	tally    tally

	outboxes []*outbox // by port
	pending  []*outbox
	// scratch holds frames that are in no ring, until the next flush.
	scratch     []byte
	scratchUsed int
	// aside holds what a super-frame is cut from at the ingress, and datagram what is cut from one at the egress.
	aside, datagram []byte

	pieceID uint32
	pieces  reassembler
}

func newWorker(plane *Plane) (*worker, error) {
	waits, err := newSleeper()
	if err != nil {
		return nil, err
	}
	return &worker{plane: plane, sleeper: waits, scratch: newScratch(), pieceID: rand.Uint32()}, nil
}

// do runs change on the worker's goroutine, between two batches.
func (w *worker) do(change func()) {
	done := make(chan struct{})
	command := func() {
		change()
		close(done)
	}
	w.command.Store(&command)
	w.sleeper.ring()
	<-done
}

func (w *worker) forget(removed *port) {
	for _, from := range w.sources {
		if from.port == removed {
			w.sleeper.setQuiet(from, false)
		}
	}
	w.sources = slices.DeleteFunc(w.sources, func(from *source) bool { return from.port == removed })
	if int(removed.id) < len(w.outboxes) {
		w.outboxes[removed.id] = nil
	}
}

func (w *worker) run() {
	for !w.stopped {
		busy, everyone := false, w.sleeper.quietStirred || w.arrival.Now.Sub(w.sweptAt) > sweepInterval
		if w.sleeper.quietStirred = false; everyone {
			w.sweptAt = w.arrival.Now
		}
		for _, from := range w.sources {
			busy = (everyone || !from.quiet || from.waiting) && w.serve(from) || busy
		}
		switch {
		case w.command.Load() != nil:
			(*w.command.Swap(nil))()
		case !busy:
			w.sleep()
		case w.pace.endRound():
			nap()
		}
	}
}

// sleep costs nothing until there is work.
func (w *worker) sleep() {
	timeout := -time.Millisecond
	if w.pieces.waiting() {
		w.pieces.expire(mono.Now())
		timeout = pieceTimeout
	}
	if slices.ContainsFunc(w.sources, func(from *source) bool { return from.waiting }) {
		timeout = time.Millisecond
	}
	if w.sleeper.sleep(w.sources, w.arrival.Now, timeout) {
		w.plane.doubt()
	}
}
