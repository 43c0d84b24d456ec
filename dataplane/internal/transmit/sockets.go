package transmit

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/socket"
	"bridged/internal/host/netdev"
)

// prioritySocket sends at any priority. A socket has only one at a time, and
// before Linux 6.14 a message cannot bring its own, so it is changed between sends.
type prioritySocket struct {
	socket.FD
	// mu is held for reading by the workers that send at the present priority.
	mu       sync.RWMutex
	priority netdev.Priority
}

func (s *prioritySocket) send(priority netdev.Priority, headers []mmsghdr) (int, unix.Errno) {
	s.mu.RLock()
	if s.priority == priority {
		defer s.mu.RUnlock()
		return sendmmsg(s.FD, headers)
	}
	s.mu.RUnlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.SetPriority(priority) != nil {
		return 0, unix.EIO
	}
	s.priority = priority
	return sendmmsg(s.FD, headers)
}

// sendmmsg does not tell Go's scheduler, since it never blocks.
func sendmmsg(fd socket.FD, headers []mmsghdr) (int, unix.Errno) {
	sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(sent), 0
}

// bandSockets send into the bands of the daemon's own qdisc. Each band has a socket, opened
// when first needed, since frames that wait in one must not use up another's buffer.
type bandSockets struct {
	index     int
	fallbacks *fallback.Set
	sockets   [netdev.Bands]atomic.Pointer[prioritySocket]

	mu         sync.Mutex
	sendBuffer int
}

// of returns nil if the band's socket cannot be opened.
func (b *bandSockets) of(band netdev.Band) *prioritySocket {
	if s := b.sockets[band].Load(); s != nil {
		return s
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if s := b.sockets[band].Load(); s != nil {
		return s
	}
	fd, err := socket.OpenSending(b.index)
	b.fallbacks.Record(fallback.SharedSendBuffer, err)
	if err != nil {
		return nil
	}
	fd.SetSendBuffer(b.sendBuffer)
	s := &prioritySocket{FD: fd}
	b.sockets[band].Store(s)
	return s
}

func (b *bandSockets) opened() (sockets []*prioritySocket) {
	for band := range b.sockets {
		if s := b.sockets[band].Load(); s != nil {
			sockets = append(sockets, s)
		}
	}
	return sockets
}

func (b *bandSockets) setSendBuffer(bytes int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sendBuffer = bytes
	for _, s := range b.opened() {
		s.SetSendBuffer(bytes)
	}
}

func (b *bandSockets) Close() error {
	socket.CloseAll(b.opened())
	return nil
}
