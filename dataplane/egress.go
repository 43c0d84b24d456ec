package dataplane

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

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
	// maxWait is 802.1D's transit delay: an older frame could arrive in another topology.
	maxWait = time.Second
)

// egress is a port's way out. While the interface takes all that it is given,
// workers send straight from their batches and share no lock. Once it pushes
// back, or if it has a rate, frames wait in a queue for each band.
type egress struct {
	port   *port
	sender sender
	// queueing tells workers to take the lock.
	queueing  atomic.Bool
	wake      chan struct{}
	unsent    unsent
	pushedOut pushedOut

	mu        sync.Mutex
	queues    [netdev.Bands]queue
	scheduler scheduler
	shaper    shaper
	box       *outbox
	// loaded has the record of each message in box, from fill until settle.
	loaded  [batchSize]*record
	retryAt [netdev.Bands]mono.Time
	// refusedSince is when the interface began to refuse without a full send buffer.
	refusedSince mono.Time
	closed       bool
}

func newEgress(p *port, out sender) *egress {
	return &egress{port: p, sender: out, wake: make(chan struct{}, 1), unsent: unsent{port: p}, box: newOutbox(p)}
}

// send empties a worker's outbox.
func (e *egress) send(box *outbox, now mono.Time) {
	done := 0
	if !e.queueing.Load() {
		done, _ = e.transmit(box)
	}
	if done < box.count {
		e.mu.Lock()
		e.enqueue(box.messages[done:box.count], now)
		e.mu.Unlock()
	}
	box.count = 0
}

func (e *egress) sendControl(frame []byte) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		return
	}
	e.box.count = 0
	e.box.add(0, frame, wire.Offload{}, class{band: netdev.ControlBand})
	e.retryAt[netdev.ControlBand] = 0
	e.enqueue(e.box.messages[:1], mono.Now())
}

// transmit returns how many messages are done with, sent or dropped, and what stopped the rest.
func (e *egress) transmit(box *outbox) (int, unix.Errno) {
	done, errno := e.handOver(box)
	countForms(box.messages[:done])
	return done, errno
}

func (e *egress) handOver(box *outbox) (int, unix.Errno) {
	for done := 0; done < box.count; {
		sent, errno := e.sender.transmit(box, done)
		switch errno {
		case 0:
			size := 0
			for i := range sent {
				size += box.messages[done+i].size
			}
			e.port.sent.add(sent, size)
			e.port.recordSent(box.messages[done : done+sent])
			done += sent
			continue
		case unix.EAGAIN, unix.ENOBUFS, unix.EINTR, errBandFull:
			return done, errno
		case unix.EMSGSIZE:
			e.port.drop(forward.TooBig, 1)
		case unix.EINVAL:
			e.port.drop(forward.Offload, 1)
		case errOverflow:
			box.messages[done].count = nil
		case errFiltered:
			e.port.drop(forward.Filtered, 1)
			e.port.plane.doubt()
		default:
			e.unsent.keep(&box.messages[done], forward.SendError)
			e.unsent.giveBack() // the port may have closed since the verdict
			e.port.plane.doubt()
		}
		done++
	}
	return box.count, 0
}

func (e *egress) enqueue(messages []message, now mono.Time) {
	e.queueing.Store(true)
	for i := range messages {
		m := &messages[i]
		q := &e.queues[m.band]
		if q.Frames() == 0 {
			e.scheduler.wake(m.band)
		}
		q.add(m, now)
		for q.isOverfull() {
			// Dropping the oldest would part the pieces of nearly every frame that was cut.
			_, newest := q.Fattest()
			e.discard(newest, forward.QueueFull)
		}
	}
	if e.pump(now) != mono.Never {
		e.nudge()
	}
}

func (e *egress) nudge() {
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

// drain keeps the queues moving when no worker comes by.
func (e *egress) drain() {
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for {
		e.mu.Lock()
		next := e.pump(mono.Now())
		e.mu.Unlock()
		next = min(next, e.unsent.expire(mono.Now()))
		if timer.Stop(); next != mono.Never {
			timer.Reset(next.Sub(mono.Now()))
		}
		select {
		case <-e.port.stopping:
			return
		case <-e.wake:
		case <-timer.C:
		}
	}
}

// pump sends a few batches of what may go, and returns when to try again. A
// worker calls it too, so it must not take long.
func (e *egress) pump(now mono.Time) mono.Time {
	if now >= e.port.plane.table.Load().Expires {
		e.purge()
	}
	for range 4 {
		if next := e.fill(now); e.box.count == 0 {
			e.queueing.Store(next != mono.Never || e.shaper.rate != 0)
			return next
		}
		done, errno := e.transmit(e.box)
		e.settle(done, now)
		e.backOff(done, errno, now)
	}
	return now
}

// fill moves the frames whose turn it is into the outbox, as far as the rate allows. It returns when the next one after those may go.
func (e *egress) fill(now mono.Time) mono.Time {
	e.box.count = 0
	ready, retryAt := e.readyBands(now)
	scheduler, shaper := e.scheduler, e.shaper // settle charges the real ones for what was sent
	for ready != 0 {
		band := scheduler.pick(ready)
		if at := shaper.readyAt(band); at > now || e.box.count == batchSize {
			return max(at, now)
		}
		q := &e.queues[band]
		r := q.Pop()
		if q.Frames() == 0 {
			ready &^= 1 << band
		}
		if now.Sub(r.Note.queuedAt) >= maxWait {
			records.Put(r)
			e.countDrop(q, forward.QueueStale)
			continue
		}
		e.loaded[e.box.count] = r
		e.port.findCount(e.box.load(r), r.Bytes)
		scheduler.charge(band, len(r.Bytes))
		shaper.charge(r.Bytes, band, now)
	}
	return retryAt
}

// readyBands returns those with frames to try, and when the first of the others with frames may.
func (e *egress) readyBands(now mono.Time) (ready bandSet, retryAt mono.Time) {
	retryAt = mono.Never
	for band := range netdev.Band(netdev.Bands) {
		switch {
		case e.queues[band].Frames() == 0:
		case now < e.retryAt[band]:
			retryAt = min(retryAt, e.retryAt[band])
		default:
			ready |= 1 << band
		}
	}
	return ready, retryAt
}

// settle ends the outbox's frames that are done with, and puts the others back where they were.
func (e *egress) settle(done int, now mono.Time) {
	for _, r := range slices.Backward(e.loaded[done:e.box.count]) {
		e.queues[r.Note.class.band].Unpop(r)
	}
	for _, r := range e.loaded[:done] {
		e.scheduler.charge(r.Note.class.band, len(r.Bytes))
		e.shaper.charge(r.Bytes, r.Note.class.band, now)
		records.Put(r)
	}
}

func (e *egress) backOff(done int, errno unix.Errno, now mono.Time) {
	switch errno {
	case 0:
	case errBandFull:
		e.retryAt[e.box.messages[done].band] = now.Add(retryPause)
	default:
		for band := range e.retryAt {
			e.retryAt[band] = now.Add(retryPause)
		}
	}
	switch {
	case errno != unix.ENOBUFS:
		e.refusedSince = 0
	case done > 0 || e.refusedSince == 0:
		e.refusedSince = now
	case now.Sub(e.refusedSince) > refusalLimit:
		e.refusedSince = 0
		e.discard(e.loaded[0], forward.SendError)
	}
}

// discard drops a frame that waits.
func (e *egress) discard(r *record, reason forward.Reason) {
	q := &e.queues[r.Note.class.band]
	q.free(r)
	e.countDrop(q, reason)
}

func (e *egress) countDrop(q *queue, reason forward.Reason) {
	q.drops++
	e.port.drop(reason, 1)
}

// purge drops the data that waits, when the table has expired.
func (e *egress) purge() {
	for band := netdev.ReservedBand; band < netdev.Bands; band++ {
		for r := range e.queues[band].All() {
			e.discard(r, forward.LeaseExpired)
		}
	}
}

// closeQueues makes the data that waits unsent.
func (e *egress) closeQueues() {
	for band := netdev.ReservedBand; band < netdev.Bands; band++ {
		q := &e.queues[band]
		for r := range q.All() {
			e.box.count = 0
			e.unsent.keep(e.box.load(r), forward.PortClosed)
			q.free(r)
			q.drops++
		}
	}
}

func (e *egress) configure(rate bitrate.Rate, closed bool) {
	if closed {
		defer e.unsent.giveBack()
	}
	if rate == 0 && !e.queueing.Load() {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if closed {
		e.closeQueues()
	}
	if rate != e.shaper.rate {
		e.shaper = shaper{rate: rate}
		e.queueing.Store(true)
		e.nudge()
	}
}

func (e *egress) close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.closed = true
}

// holdsControl reports whether a control frame waits, which a later one must not overtake.
func (e *egress) holdsControl() bool {
	if !e.queueing.Load() {
		return false
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.queues[netdev.ControlBand].Frames() > 0
}

func (e *egress) depths() (byPCP [ether.Priorities]counters.Queue) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for pcp := range ether.PCP(ether.Priorities) {
		q := &e.queues[netdev.BandOf(pcp)]
		byPCP[pcp] = counters.Queue{Frames: q.Frames(), Bytes: q.frameBytes(), Drops: q.drops}
	}
	return byPCP
}
