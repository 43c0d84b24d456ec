// Package worker has the goroutines that read data frames and hand them to a pipeline.
// It decides which source is read when, and how a worker sleeps while none has frames.
package worker

import (
	"sync"
	"sync/atomic"
	"time"

	"bridged/dataplane/internal/carrier"
	"bridged/dataplane/internal/overload"
	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/reassembly"
	"bridged/dataplane/internal/socket"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

const (
	// sweepInterval is how often a busy worker looks at its quiet sources, which takes a system call.
	sweepInterval = 200 * time.Microsecond
	// batchBytes ends a batch of large frames early, so that other ports get their turn.
	batchBytes = 256 << 10
	// drainBatches empties any source that is shut, and bounds the time spent on one that is not.
	drainBatches = 64
)

// worker reads its sources. Other goroutines reach it only by do.
type worker struct {
	shared    *pipeline.Shared
	anyBusyAt *atomic.Int64
	// load is its number of sources.
	load atomic.Int32

	pipeline *pipeline.Pipeline
	sleeper  sleeper
	pace     pace
	costs    overload.Ledger
	// now is the time of the latest batch.
	now       mono.Time
	sweptAt   mono.Time
	isStopped bool

	command atomic.Pointer[func()]
	// commanding lets one command in at a time.
	commanding sync.Mutex
}

func (w *worker) run() {
	for !w.isStopped {
		isBusy := false
		for _, from := range w.sleeper.hot {
			isBusy = w.serve(from) || isBusy
		}
		switch {
		case w.command.Load() != nil:
			(*w.command.Swap(nil))()
		case !isBusy:
			w.sleep()
		case w.pace.endRound():
			nap()
		}
		if isBusy {
			w.sweep()
		}
	}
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
	w.sleeper.wake()
	<-done
}

// batch counts what a worker has taken from one source in one go.
type batch struct {
	frames, bytes int
	// isCostly ends it early too, since each flood is sent many times.
	isCostly bool
}

// isFull reports whether the batch must end, although more frames may wait.
func (b batch) isFull() bool {
	return b.frames == socket.BatchSize || b.bytes >= batchBytes || b.isCostly
}

// serve forwards one batch from a source, and reports whether there was any.
func (w *worker) serve(from *Source) bool {
	ready := from.Ready()
	if ready == 0 || w.awaitsCarrier(from) {
		return false
	}
	if from.follows != nil {
		if !from.FD.IsReadable() {
			return false
		}
		w.catchUp(from)
	}
	mark := from.tapMark()
	taken := w.forwardBatch(from, ready)
	from.tellCache(taken.frames, mark)
	from.followBacklog(taken, w.now)
	if taken.frames == 0 {
		return false
	}
	from.Release()
	from.count(taken, w.now)
	if taken.isFull() {
		if book := w.shared.Table.Load().Port(from.port.ID).Aliases; book != nil {
			book.RxOverloads.Add(1)
		}
	}
	w.pace.served(w.now, taken)
	if w.now.Sub(mono.Time(w.anyBusyAt.Load())) > busyTime/2 {
		w.anyBusyAt.Store(int64(w.now))
		w.shared.Recheck.Request() // which starts the polling of carriers
	}
	return true
}

// forwardBatch returns once the frames have been sent or queued.
func (w *worker) forwardBatch(from *Source, ready int) (taken batch) {
	for ; taken.frames < ready && !taken.isFull(); taken.frames++ {
		record, tag, loss := from.Read(w.pipeline.Scratch())
		if record == nil && loss == forward.NoDrop {
			break
		}
		if taken.frames == 0 {
			w.now = mono.Now()
			w.pipeline.Begin(from.begin(&w.costs, ready, w.now))
		}
		if record == nil {
			from.port.Counters.Drop(loss, 1)
			continue
		}
		taken.bytes += w.pipeline.Take(record, tag)
		taken.isCostly = w.pipeline.Cost >= w.costs.Turn.Copies()
	}
	if taken.frames == 0 {
		return taken
	}
	w.pipeline.Flush()
	if cost := w.pipeline.Cost; cost > socket.BatchSize {
		w.costs.Turn.Time(cost, mono.Now().Sub(w.now))
	}
	return taken
}

// awaitsCarrier reports whether to leave frames unread, since they have come before the news of their port's carrier.
func (w *worker) awaitsCarrier(from *Source) bool {
	if from.kind == Local || w.shared.Table.Load().Port(from.port.ID).Carrier || !from.FD.IsReadable() {
		from.hold = carrier.Hold{}
		return false
	}
	return from.hold.Update(w.shared.Recheck, mono.Now())
}

// catchUp forwards all that came before a source's own frames.
func (w *worker) catchUp(from *Source) {
	for isBusy := true; isBusy; {
		isBusy = w.serve(from.follows)
	}
}

// drain forwards what a source still holds.
func (w *worker) drain(from *Source) {
	for range drainBatches {
		if !w.serve(from) {
			return
		}
	}
}

// sweep looks at the quiet sources now and then, for as long as there is no sleep to do that.
func (w *worker) sweep() {
	if w.sweptAt == 0 {
		w.sweptAt = w.now
	}
	if w.now.Sub(w.sweptAt) <= sweepInterval {
		return
	}
	w.sweptAt = w.now
	w.sleeper.cool(w.now)
	if failed := w.sleeper.heat(); failed {
		w.shared.Recheck.Request()
	}
}

// sleep costs nothing until there is work.
func (w *worker) sleep() {
	timeout := -time.Millisecond // for ever
	if w.pipeline.ExpirePieces() {
		timeout = reassembly.Timeout
	}
	w.sweptAt = 0
	w.sleeper.cool(w.now)
	if failed := w.sleeper.sleep(timeout); failed {
		w.shared.Recheck.Request()
	}
}
