package dataplane

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"bridged/dataplane/internal/overload"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/cache"
	"bridged/internal/forward"
)

// batchSize is how many frames share one clock reading, one table and one send.
const batchSize = 64

// sweepInterval is how often a busy worker looks at its quiet sources, which takes a system call.
const sweepInterval = 200 * time.Microsecond

// worker forwards the frames of its sources. Only its own goroutine touches its fields.
type worker struct {
	plane   *Plane
	stopped bool
	// load is its number of sources, and is guarded by Plane.assigning.
	load int

	sleeper sleeper
	pace    pace
	sweptAt mono.Time
	command atomic.Pointer[func()]
	// commanding lets one command in at a time.
	commanding sync.Mutex

	// The batch in hand. The courier serves no source. spent is the cost of the batch so far.
	serving  *source
	spent    int
	table    *forward.Table
	arrival  forward.Arrival
	verdict  forward.Verdict
	notifier notifier
	symptoms forward.Symptoms
	costs    overload.Ledger
	tally    tally
	// cache is nil while that is off. leftAliased is set if the last frame on a core link was.
	cache       *cache.Cache
	leftAliased bool
	misses      misses
	chooser     alias.Chooser
	// arrived counts the frames from core links.
	arrived alias.Tally

	outboxes []*outbox // by port
	pending  []*outbox
	// scratch holds frames that are in no ring, until the next flush.
	scratch     []byte
	scratchUsed int
	envelope    envelope
	// aside holds what a super-frame is cut from at the ingress, and segments what is cut from one at the egress.
	aside, segments []byte
	// oversized holds a TCP packet that is made a super-frame.
	oversized []byte

	// serial is that of the last broadcast that entered the island here.
	serial   uint32
	screened [cutFrames]cutFrame
	pieceID  uint32
	pieces   reassembler
}

func newWorker(plane *Plane) (*worker, error) {
	waits, err := newSleeper()
	if err != nil {
		return nil, err
	}
	return &worker{plane: plane, sleeper: waits, scratch: newScratch(), serial: rand.Uint32(), pieceID: rand.Uint32()}, nil
}

// do runs change on the worker's goroutine, between two batches.
func (w *worker) do(change func()) {
	w.commanding.Lock()
	defer w.commanding.Unlock()
	done := make(chan struct{})
	command := func() {
		change()
		close(done)
	}
	w.command.Store(&command)
	w.sleeper.ring()
	<-done
}

// drainBatches empties any source that is shut, and bounds the time spent on one that is not.
const drainBatches = 64

// giveUp forwards what a source still holds, and reads it no more.
func (w *worker) giveUp(from *source) {
	for range drainBatches {
		if !w.serve(from) {
			break
		}
	}
	w.sleeper.remove(from)
}

func (w *worker) forget(removed *port) {
	if int(removed.id) < len(w.outboxes) {
		w.outboxes[removed.id] = nil
	}
}

func (w *worker) run() {
	for !w.stopped {
		busy := false
		for _, from := range w.sleeper.hot {
			busy = w.serve(from) || busy
		}
		switch {
		case w.command.Load() != nil:
			(*w.command.Swap(nil))()
		case !busy:
			w.sleep()
		case w.pace.endRound():
			nap()
		}
		if busy {
			w.sweep()
		}
	}
}

// sweep looks at the quiet sources now and then, for as long as there is no sleep to do that.
func (w *worker) sweep() {
	now := w.arrival.Now
	if w.sweptAt == 0 {
		w.sweptAt = now
	}
	if now.Sub(w.sweptAt) <= sweepInterval {
		return
	}
	w.sweptAt = now
	w.sleeper.cool(now)
	if w.sleeper.stir() {
		w.plane.doubt()
	}
}

// sleep costs nothing until there is work.
func (w *worker) sleep() {
	timeout := -time.Millisecond
	if w.pieces.waiting() {
		w.pieces.expire(mono.Now())
		timeout = pieceTimeout
	}
	w.sweptAt = 0
	w.sleeper.cool(w.arrival.Now)
	if w.sleeper.sleep(timeout) {
		w.plane.doubt()
	}
}
