package dataplane

import (
	"cmp"
	"sync/atomic"
	"unsafe"

	"bridged/internal/host/netdev"

	"golang.org/x/sys/unix"
)

// sender hands frames to an interface without waiting.
type sender interface {
	// transmit sends some messages from first on and returns how many. If it is
	// none, the error is that of the first: EAGAIN and ENOBUFS may pass.
	transmit(box *outbox, first int) (int, unix.Errno)
	tune(netdev.Tuning)
}

// socketSender prefers the socket that bypasses the queueing discipline, which
// is faster. But that one drops a super-frame that the device cannot segment,
// and cannot tell a full queue from a frame that will never fit, so such frames
// take the other. Later ones follow them until they have left, to stay in order.
type socketSender struct {
	port           *port
	direct, queued prioritySocket
	ranked         rankedSockets
	tagged         tagRing
	// detours counts the sends through the queueing discipline whose frames may still wait in the kernel.
	detours atomic.Uint64
	tuning  atomic.Pointer[netdev.Tuning]
}

// newSocketSender has the port own the sockets that the sender opens later.
func newSocketSender(p *port, direct, queued descriptor) *socketSender {
	s := &socketSender{port: p}
	s.direct.fd = direct
	s.queued.fd = queued
	s.ranked.index = p.index
	s.ranked.fallbacks = &p.fallbacks
	s.tagged.index = p.index
	s.tagged.fallbacks = &p.fallbacks
	s.tuning.Store(&netdev.Tuning{})
	p.owned = append(p.owned, &s.ranked, &s.tagged)
	return s
}

// errFiltered stands for the ENOBUFS of a frame that would be refused again.
const errFiltered = unix.EPERM

// minSendBuffer lets a super-frame in. Beyond it the kernel gets two
// milliseconds of frames, and the rest waits in our queues, where priority and source count.
const minSendBuffer = 32 << 10

func (s *socketSender) tune(t netdev.Tuning) {
	s.tuning.Store(&t)
	size := max(min(cmp.Or(t.Speed, 1000), 100_000)*250, minSendBuffer)
	if t.AdminQdisc {
		size = 2 * minSendBuffer // it may be far slower than the link
	}
	setSendBuffer(s.direct.fd, size)
	setSendBuffer(s.queued.fd, size)
	s.ranked.setBuffers(size)
}

// transmit sends as far as the messages have one priority.
func (s *socketSender) transmit(box *outbox, first int) (sent int, errno unix.Errno) {
	t, m := s.tuning.Load(), &box.messages[first]
	priority, end := box.run(first, t.OwnQdisc)
	if t.OwnQdisc {
		sent, errno = s.sendRanked(m.band, priority, box.headers[first:end])
	} else {
		sent, errno = s.sendUnranked(t, priority, box.headers[first:end], box.messages[first:end])
	}
	if errno == unix.EMSGSIZE && m.fitsTagRing(s.port.plane.table.Load().Port(s.port.id).MTU) {
		return s.sendTagged(t, priority, m)
	}
	return sent, errno
}

func (s *socketSender) sendRanked(band netdev.Band, priority netdev.Priority, headers []mmsghdr) (int, unix.Errno) {
	socket, err := s.ranked.socket(band)
	if err != nil {
		socket = &s.queued // the frame still gets its band, and only shares a buffer with others
	}
	sent, errno := socket.send(priority, headers)
	return sent, rankedErrno(errno)
}

func (s *socketSender) sendTagged(t *netdev.Tuning, priority netdev.Priority, m *message) (int, unix.Errno) {
	errno := s.tagged.send(m, priority)
	if t.HasQdisc {
		s.detours.Add(1)
	}
	switch {
	case errno == 0:
		return 1, 0
	case t.OwnQdisc:
		return 0, rankedErrno(errno)
	case errno != unix.ENOBUFS:
		return 0, errno
	case t.Filtered:
		return 0, errFiltered
	case !t.HasQdisc && m.freeTags() == maxFreeTags:
		return 0, unix.EMSGSIZE // the other end of a veth allows for one tag
	case !t.HasQdisc:
		return 0, unix.EIO
	case s.holdsFrames():
		return 0, unix.ENOBUFS
	default:
		return 0, errFiltered
	}
}

func (s *socketSender) sendUnranked(t *netdev.Tuning, priority netdev.Priority, headers []mmsghdr, messages []message) (int, unix.Errno) {
	if s.mayBypass(t, messages) {
		sent, errno := s.direct.send(priority, headers)
		if errno != unix.ENOBUFS {
			return sent, errno
		}
		if !t.HasQdisc {
			// There is no queue to try, and on a link that is down the kernel would drop the frame without a word.
			return 0, unix.EIO
		}
		s.port.plane.doubt()
	}
	if t.Filtered {
		// A batch hides why it ended early, and the filter would see that frame twice.
		headers = headers[:1]
	}
	sent, errno := s.queued.send(priority, headers)
	if t.HasQdisc {
		s.detours.Add(1)
	}
	// Only a full queue is worth waiting for.
	switch {
	case errno != unix.ENOBUFS:
		return sent, errno
	case t.Filtered:
		return 0, errFiltered
	case !t.HasQdisc:
		return 0, unix.EIO
	case s.holdsFrames():
		return 0, unix.ENOBUFS
	}
	// The queue may have just emptied. If not, a filter that no event tells of is at work.
	sent, errno = s.queued.send(priority, headers[:1])
	if errno == unix.ENOBUFS {
		return 0, errFiltered
	}
	return sent, errno
}

// holdsFrames reports whether something sent through the queueing discipline still waits in the kernel.
func (s *socketSender) holdsFrames() bool { return s.queued.fd.holdsFrames() || s.tagged.holdsFrames() }

func (d descriptor) holdsFrames() bool {
	waiting, err := unix.IoctlGetInt(int(d), unix.SIOCOUTQ)
	return err != nil || waiting > 0
}

func (s *socketSender) mayBypass(t *netdev.Tuning, messages []message) bool {
	// A bypass skips filters too, and picks the device's queue by the CPU and not by the flow.
	if t.AdminQdisc || t.Filtered || t.MultiQueue {
		return false
	}
	for i := range messages {
		if messages[i].super {
			return false
		}
	}
	if detours := s.detours.Load(); detours > 0 {
		if s.holdsFrames() {
			return false
		}
		s.detours.CompareAndSwap(detours, 0)
	}
	return true
}

// sendmmsg does not tell Go's scheduler, since it never blocks.
func sendmmsg(fd descriptor, headers []mmsghdr) (int, unix.Errno) {
	sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(sent), 0
}
