package dataplane

import (
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/internal/base/bitrate"
	"bridged/internal/base/mono"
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
// back, or if it has a rate, frames wait in queues of strict priority.
type egress struct {
	port   *port
	sender sender
	// queueing tells workers to take the lock.
	queueing atomic.Bool
	wake     chan struct{}
	unsent   unsent

	mu      sync.Mutex
	queues  [netdev.Bands]queue
	shaper  shaper
	box     *outbox
	retryAt mono.Time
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
	e.box.add(0, frame, wire.Offload{}, netdev.ControlBand)
	e.retryAt = 0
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
		case unix.EAGAIN, unix.ENOBUFS, unix.EINTR:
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
		if q := &e.queues[messages[i].band]; !q.push(&messages[i], now) {
			q.drops++
			e.port.drop(forward.QueueFull, 1)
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
		if now < e.retryAt {
			return e.retryAt
		}
		if next := e.fill(now); e.box.count == 0 {
			e.queueing.Store(next != mono.Never || e.shaper.rate != 0)
			return next
		}
		done, errno := e.transmit(e.box)
		for i := range done {
			q := &e.queues[e.box.messages[i].band]
			record, _, _ := q.at(q.head)
			e.shaper.charge(record, e.box.messages[i].band, now)
			q.pop()
		}
		e.backOff(done, errno, now)
	}
	return now
}

func (e *egress) backOff(done int, errno unix.Errno, now mono.Time) {
	if errno != 0 {
		e.retryAt = now.Add(retryPause)
	}
	switch {
	case errno != unix.ENOBUFS:
		e.refusedSince = 0
	case done > 0 || e.refusedSince == 0:
		e.refusedSince = now
	case now.Sub(e.refusedSince) > refusalLimit:
		e.refusedSince = 0
		e.discard(&e.queues[e.box.messages[0].band], forward.SendError)
	}
}

// fill puts the most urgent frames that the rate allows into the outbox,
// leaving them queued. It returns when the next one after those may go.
func (e *egress) fill(now mono.Time) mono.Time {
	e.box.count = 0
	trial := e.shaper
	for c := range netdev.Band(netdev.Bands) {
		q := &e.queues[c]
		for q.frames > 0 {
			if _, queued, _ := q.at(q.head); now.Sub(queued) < maxWait {
				break
			}
			e.discard(q, forward.QueueStale)
		}
		for i, position := 0, q.head; i < q.frames; i++ {
			if ready := trial.readyAt(c); ready > now || e.box.count == batchSize {
				return max(ready, now)
			}
			var record []byte
			record, position = q.load(position, e.box, c)
			e.port.findCount(&e.box.messages[e.box.count-1], record)
			trial.charge(record, c, now)
		}
	}
	return mono.Never
}

func (e *egress) discard(q *queue, reason forward.Reason) {
	q.pop()
	q.drops++
	e.port.drop(reason, 1)
}

// purge drops the data that waits, when the table has expired.
func (e *egress) purge() {
	for c := netdev.ControlBand + 1; c < netdev.Bands; c++ {
		for e.queues[c].frames > 0 {
			e.discard(&e.queues[c], forward.LeaseExpired)
		}
	}
}

// closeQueues makes the data that waits unsent.
func (e *egress) closeQueues() {
	for c := netdev.ControlBand + 1; c < netdev.Bands; c++ {
		for q := &e.queues[c]; q.frames > 0; q.pop() {
			e.box.count = 0
			q.load(q.head, e.box, c)
			e.unsent.keep(&e.box.messages[0], forward.PortClosed)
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
	return e.queues[netdev.ControlBand].frames > 0
}

func (e *egress) depths() (byPCP [ether.Priorities]api.Queue) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for pcp := range ether.PCP(ether.Priorities) {
		q := &e.queues[netdev.BandOf(pcp)]
		byPCP[pcp] = api.Queue{Frames: q.frames, Bytes: q.bytes, Drops: q.drops}
	}
	return byPCP
}
