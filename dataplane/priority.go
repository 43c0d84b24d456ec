package dataplane

import (
	"sync"

	"golang.org/x/sys/unix"

	"bridged/internal/host/netdev"
)

// prioritySocket sends at any priority. A socket has only one at a time, and
// before Linux 6.14 a message cannot bring its own, so it is changed between sends.
type prioritySocket struct {
	fd descriptor
	// mu is held for reading by the workers that send at the present priority.
	mu       sync.RWMutex
	priority netdev.Priority
}

func (s *prioritySocket) send(priority netdev.Priority, headers []mmsghdr) (int, unix.Errno) {
	s.mu.RLock()
	if s.priority == priority {
		defer s.mu.RUnlock()
		return sendmmsg(s.fd, headers)
	}
	s.mu.RUnlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	if setPriority(s.fd, priority) != nil {
		return 0, unix.EIO
	}
	s.priority = priority
	return sendmmsg(s.fd, headers)
}

func setPriority(fd descriptor, priority netdev.Priority) error {
	return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_PRIORITY, int(priority))
}

// priority is the one that the kernel gets with a message.
func (m *message) priority(isRanked bool) netdev.Priority {
	switch {
	case m.band == netdev.ControlBand:
		return netdev.ControlPriority
	case isRanked:
		return netdev.QdiscPriority(m.pcp, m.band == netdev.ReservedBand, m.source.Slot)
	default:
		return netdev.PriorityOf(m.pcp)
	}
}

// run returns the priority of a message, and where those after it that have the same one end.
func (b *outbox) run(first int, isRanked bool) (priority netdev.Priority, end int) {
	priority = b.messages[first].priority(isRanked)
	for end = first + 1; end < b.count && b.messages[end].priority(isRanked) == priority; {
		end++
	}
	return priority, end
}
