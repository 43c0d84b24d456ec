package egress

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/transmit"
	"bridged/internal/base/bitrate"
	"bridged/internal/base/mono"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

const (
	// retryPause is the wait after an interface has pushed back. A socket may
	// poll as writable while its device refuses, so only time can tell.
	retryPause = 250 * time.Microsecond
	// refusalLimit is how long one frame may be refused before it is given up.
	refusalLimit = 50 * time.Millisecond
)

// queues holds a port's waiting frames, by band, and sends each in its turn.
type queues struct {
	output *output
	wake   wakeup
	// inUse tells workers to add their frames here, and not to send them.
	inUse atomic.Bool

	mu        sync.Mutex
	bands     [netdev.Bands]queue
	scheduler scheduler
	shaper    shaper
	batch     *transmit.Batch
	// lent has the record of each message in batch, from fill until settle.
	lent    [socket.BatchSize]*record
	retryAt [netdev.Bands]mono.Time
	// refusedSince is when the qdisc began to refuse the next frame.
	refusedSince mono.Time
	isStopped    bool
}

func (q *queues) add(messages []transmit.Message, now mono.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.enqueue(messages, now)
}

func (q *queues) addControl(frame []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.isStopped {
		return
	}
	q.batch.Reset()
	q.batch.Add(0, frame, wire.Offload{}, transmit.Class{Band: netdev.ControlBand})
	q.retryAt[netdev.ControlBand] = 0
	q.enqueue(q.batch.Messages(), mono.Now())
}

// holdsControl reports whether a control frame waits, which a later one must not overtake.
func (q *queues) holdsControl() bool {
	if !q.inUse.Load() {
		return false
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.bands[netdev.ControlBand].Frames() > 0
}

// serve sends what may go, and returns when to call it again.
func (q *queues) serve(now mono.Time) mono.Time {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.pump(now)
}

func (q *queues) configure(rate bitrate.Rate, hasClosed bool) {
	if rate == 0 && !q.inUse.Load() {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if hasClosed {
		for band, r := range q.data {
			q.batch.Reset()
			q.output.unsent.keep(lend(r, q.batch), forward.PortClosed)
			band.free(r)
			band.drops++
		}
	}
	if rate != q.shaper.rate {
		q.shaper = shaper{rate: rate}
		q.inUse.Store(true)
		q.wake.signal()
	}
}

// stop keeps late control frames from sockets that are about to be closed.
func (q *queues) stop() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.isStopped = true
}

func (q *queues) figures() (byPCP [ether.Priorities]counters.Queue) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for pcp := range ether.PCP(ether.Priorities) {
		byPCP[pcp] = q.bands[netdev.BandOf(pcp)].figures()
	}
	return byPCP
}

// The methods above take the lock, and those below are their steps.

func (q *queues) enqueue(messages []transmit.Message, now mono.Time) {
	q.inUse.Store(true)
	for i := range messages {
		m := &messages[i]
		band := &q.bands[m.Band]
		if band.Frames() == 0 {
			q.scheduler.wake(m.Band)
		}
		band.add(m, now)
		for band.isOverfull() {
			// Dropping the oldest would part the pieces of nearly every frame that was cut.
			_, newest := band.Fattest()
			q.discard(newest, forward.QueueFull)
		}
	}
	if q.pump(now) != mono.Never {
		q.wake.signal()
	}
}

// pump sends a few batches of what may go, and returns when to try again. A
// worker calls it too, so it must not take long.
func (q *queues) pump(now mono.Time) mono.Time {
	if now >= q.output.Table.Load().Expires {
		for _, r := range q.data {
			q.discard(r, forward.LeaseExpired)
		}
	}
	for range 4 {
		next := q.fill(now)
		if len(q.batch.Messages()) == 0 {
			q.inUse.Store(next != mono.Never || q.shaper.rate != 0)
			return next
		}
		done, refusal := q.output.send(q.batch)
		q.settle(done, now)
		q.backOff(done, refusal, now)
	}
	return now
}

// fill moves the frames whose turn it is into the batch, as far as the rate allows. It returns when the next one after those may go.
func (q *queues) fill(now mono.Time) mono.Time {
	q.batch.Reset()
	ready, retryAt := q.readyBands(now)
	book := q.output.entry().Aliases
	scheduler, shaper := q.scheduler, q.shaper // settle charges the real ones for what was sent
	for ready != 0 {
		turn := scheduler.pick(ready)
		if at := shaper.readyAt(turn); at > now || q.batch.IsFull() {
			return max(at, now)
		}
		band := &q.bands[turn]
		r := band.Pop()
		if band.Frames() == 0 {
			ready &^= 1 << turn
		}
		if now.Sub(r.Note.queuedAt) >= forward.MaxTransit {
			records.Put(r)
			q.countDrop(band, forward.QueueStale)
			continue
		}
		q.lent[len(q.batch.Messages())] = r
		restoreCount(lend(r, q.batch), r, book)
		scheduler.charge(turn, len(r.Bytes))
		shaper.charge(r.Bytes, turn, now)
	}
	return retryAt
}

// readyBands returns those with frames to try, and when the first of the others with frames may.
func (q *queues) readyBands(now mono.Time) (ready bandSet, retryAt mono.Time) {
	retryAt = mono.Never
	for band := range netdev.Band(netdev.Bands) {
		switch {
		case q.bands[band].Frames() == 0:
		case now < q.retryAt[band]:
			retryAt = min(retryAt, q.retryAt[band])
		default:
			ready |= 1 << band
		}
	}
	return ready, retryAt
}

// settle ends the batch's frames that are done with, and puts the others back where they were.
func (q *queues) settle(done int, now mono.Time) {
	for _, r := range slices.Backward(q.lent[done:len(q.batch.Messages())]) {
		q.bands[r.Note.Band].Unpop(r)
	}
	for _, r := range q.lent[:done] {
		q.scheduler.charge(r.Note.Band, len(r.Bytes))
		q.shaper.charge(r.Bytes, r.Note.Band, now)
		records.Put(r)
	}
}

// backOff pauses the bands that a refusal concerns, and gives up a frame that the qdisc refuses for too long.
func (q *queues) backOff(done int, refusal transmit.Refusal, now mono.Time) {
	switch refusal {
	case transmit.NoRefusal:
	case transmit.BandBusy:
		q.retryAt[q.lent[done].Note.Band] = now.Add(retryPause)
	default:
		for band := range q.retryAt {
			q.retryAt[band] = now.Add(retryPause)
		}
	}
	switch {
	case refusal != transmit.QdiscFull:
		q.refusedSince = 0
	case done > 0 || q.refusedSince == 0:
		q.refusedSince = now
	case now.Sub(q.refusedSince) > refusalLimit:
		q.refusedSince = 0
		q.discard(q.lent[0], forward.SendError)
	}
}

// data yields all that waits but control frames. The caller may free the record in hand.
func (q *queues) data(yield func(*queue, *record) bool) {
	for band := netdev.ReservedBand; band < netdev.Bands; band++ {
		for r := range q.bands[band].All() {
			if !yield(&q.bands[band], r) {
				return
			}
		}
	}
}

// discard drops a frame that waits.
func (q *queues) discard(r *record, reason forward.Reason) {
	band := &q.bands[r.Note.Band]
	band.free(r)
	q.countDrop(band, reason)
}

func (q *queues) countDrop(band *queue, reason forward.Reason) {
	band.drops++
	q.output.Counters.Drop(reason, 1)
}
