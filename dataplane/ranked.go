package dataplane

import (
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"bridged/internal/host/netdev"
)

// errOverflow stands for the ENOBUFS of a band that cached frames have filled. The kernel counts that drop.
const errOverflow = unix.ENOSPC

// rankedSockets send into the bands of the daemon's own queueing discipline. A socket
// has one priority, and frames that starve in one band must not use up another's buffer.
type rankedSockets struct {
	index int
	// sockets are opened when first needed, and zero until then.
	sockets [netdev.Bands]atomic.Int32

	mu     sync.Mutex
	buffer int
}

func (r *rankedSockets) socket(band netdev.Band) (descriptor, error) {
	if fd := r.sockets[band].Load(); fd != 0 {
		return descriptor(fd), nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if fd := r.sockets[band].Load(); fd != 0 {
		return descriptor(fd), nil
	}
	fd, err := sendingSocket(r.index)
	if err != nil {
		return 0, err
	}
	if err := setBand(int(fd), band); err != nil {
		_ = fd.Close()
		return 0, err
	}
	setSendBuffer(fd, r.buffer)
	r.sockets[band].Store(int32(fd))
	return fd, nil
}

func setBand(fd int, band netdev.Band) error {
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PRIORITY, int(int32(band.Class())))
}

func (r *rankedSockets) opened() (sockets []descriptor) {
	for band := range r.sockets {
		if fd := r.sockets[band].Load(); fd != 0 {
			sockets = append(sockets, descriptor(fd))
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

// transmit sends as far as the messages are of one band.
func (r *rankedSockets) transmit(box *outbox, first int) (int, unix.Errno) {
	band, end := box.messages[first].band, first+1
	for end < box.count && box.messages[end].band == band {
		end++
	}
	fd, err := r.socket(band)
	if err != nil {
		return 0, unix.EIO
	}
	sent, errno := sendmmsg(fd, box.headers[first:end])
	if errno == unix.ENOBUFS {
		return 0, errOverflow
	}
	return sent, errno
}

func (r *rankedSockets) Close() error {
	closeAll(r.opened())
	return nil
}
