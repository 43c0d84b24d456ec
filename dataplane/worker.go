package dataplane

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"bridged/internal/forward"
	"bridged/internal/mono"
)

// batchSize is how many frames share one clock reading, one table and one send.
const batchSize = 64

// source is one stream of arriving frames.
type source struct {
	port *port
	fd   descriptor
	ring *ring // nil on a TAP device
}

// worker forwards the frames of its sources. Only its own goroutine touches its fields.
type worker struct {
	plane   *Plane
	sources []*source
	stopped bool

	bell    descriptor // an eventfd
	command atomic.Pointer[func()]
	polled  []unix.PollFd

	// The batch in hand.
	table   *forward.Table
	arrival forward.Arrival
	verdict forward.Verdict
	heard   bool

	outboxes []*outbox // by port
	pending  []*outbox
	// scratch holds frames that are in no ring, until the next flush.
	scratch     []byte
	scratchUsed int
	tunnelled   []byte

	pieceID uint32
	pieces  reassembler
}

func newWorker(plane *Plane) (*worker, error) {
	bell, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	return &worker{plane: plane, bell: descriptor(bell), scratch: make([]byte, scratchSize), pieceID: rand.Uint32()}, nil
}

func (w *worker) close() { _ = w.bell.Close() }

// do runs change on the worker's goroutine, between two batches.
func (w *worker) do(change func()) {
	done := make(chan struct{})
	command := func() {
		change()
		close(done)
	}
	w.command.Store(&command)
	_, _ = unix.Write(int(w.bell), []byte{1, 0, 0, 0, 0, 0, 0, 0}) // fails only if it is ringing already
	<-done
}

func (w *worker) forget(removed *port) {
	w.sources = slices.DeleteFunc(w.sources, func(from *source) bool { return from.port == removed })
	if int(removed.id) < len(w.outboxes) {
		w.outboxes[removed.id] = nil
	}
}

func (w *worker) run() {
	for !w.stopped {
		busy := false
		for _, from := range w.sources {
			busy = w.serve(from) || busy
		}
		if w.command.Load() != nil {
			(*w.command.Swap(nil))()
			w.polled = w.polled[:0]
		} else if !busy {
			w.sleep()
		}
	}
}

// sleep waits for a frame or a command, and costs nothing meanwhile.
func (w *worker) sleep() {
	if len(w.polled) == 0 {
		w.polled = append(w.polled, unix.PollFd{Fd: int32(w.bell), Events: unix.POLLIN})
		for _, from := range w.sources {
			w.polled = append(w.polled, unix.PollFd{Fd: int32(from.fd), Events: unix.POLLIN})
		}
	}
	timeout := -1
	if w.pieces.waiting() {
		if w.pieces.expire(mono.Now()); w.pieces.waiting() {
			timeout = int(pieceTimeout.Milliseconds())
		}
	}
	if _, err := unix.Poll(w.polled, timeout); err != nil {
		return // a signal
	}
	if w.polled[0].Revents != 0 {
		var count [8]byte
		_, _ = unix.Read(int(w.bell), count[:])
	}
	for i, from := range w.sources {
		if polled := &w.polled[i+1]; polled.Revents&^unix.POLLIN != 0 {
			// A socket's error is cleared by reading it. A deleted TAP device's is for good.
			if _, err := unix.GetsockoptInt(int(from.fd), unix.SOL_SOCKET, unix.SO_ERROR); err != nil {
				polled.Fd = -1
			}
			w.plane.doubt()
		}
	}
}
