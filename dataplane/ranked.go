package dataplane

import (
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"bridged/dataplane/fallback"
	"bridged/internal/host/netdev"
)

const (
	// errOverflow stands for the ENOBUFS of a band that cached frames have filled. The kernel counts that drop.
	errOverflow = unix.ENOSPC
	// errBandFull stands for an EAGAIN that holds for one band only.
	errBandFull = unix.EBUSY
)

// rankedSockets send into the bands of the daemon's own queueing discipline.
// Each has a socket, since frames that wait in one must not use up another's buffer.
type rankedSockets struct {
	index     int
	fallbacks *fallback.Set
	// sockets are opened when first needed.
	sockets [netdev.Bands]atomic.Pointer[prioritySocket]

	mu     sync.Mutex
	buffer int
}

func (r *rankedSockets) socket(band netdev.Band) (*prioritySocket, error) {
	if s := r.sockets[band].Load(); s != nil {
		return s, nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if s := r.sockets[band].Load(); s != nil {
		return s, nil
	}
	fd, err := sendingSocket(r.index)
	r.fallbacks.Record(fallback.SharedSendBuffer, err)
	if err != nil {
		return nil, err
	}
	setSendBuffer(fd, r.buffer)
	s := &prioritySocket{fd: fd}
	r.sockets[band].Store(s)
	return s, nil
}

func (r *rankedSockets) opened() (sockets []descriptor) {
	for band := range r.sockets {
		if s := r.sockets[band].Load(); s != nil {
			sockets = append(sockets, s.fd)
		}
	}
	return sockets
}

func (r *rankedSockets) setBuffers(bytes int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.buffer = bytes
	for _, fd := range r.opened() {
		setSendBuffer(fd, bytes)
	}
}

// rankedErrno says what an error means behind that discipline.
func rankedErrno(errno unix.Errno) unix.Errno {
	switch errno {
	case unix.ENOBUFS:
		return errOverflow
	case unix.EAGAIN:
		return errBandFull
	default:
		return errno
	}
}

func (r *rankedSockets) Close() error {
	closeAll(r.opened())
	return nil
}
