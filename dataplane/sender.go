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
	direct, queued descriptor
	ranked         rankedSockets
	// detours counts the sends on queued whose frames may still wait in the kernel.
	detours atomic.Uint64
	tuning  atomic.Pointer[netdev.Tuning]
}

// errFiltered stands for the ENOBUFS of a frame that would be refused again.
const errFiltered = unix.EPERM

// minSendBuffer lets a super-frame in. Beyond it the kernel gets two
// milliseconds of frames, and the rest waits in our queues, where priority counts.
const minSendBuffer = 32 << 10

func (s *socketSender) tune(t netdev.Tuning) {
	s.tuning.Store(&t)
	size := max(min(cmp.Or(t.Speed, 1000), 100_000)*250, minSendBuffer)
	if t.AdminQueues {
		size = 2 * minSendBuffer // it may be far slower than the link
	}
	setSendBuffer(s.direct, size)
	setSendBuffer(s.queued, size)
	s.ranked.setBuffers(size)
}

func (s *socketSender) transmit(box *outbox, first int) (int, unix.Errno) {
	t := s.tuning.Load()
	if t.Ranked {
		return s.ranked.transmit(box, first)
	}
	headers := box.headers[first:box.count]
	if s.mayBypass(t, box.messages[first:box.count]) {
		sent, errno := sendmmsg(s.direct, headers)
		if errno != unix.ENOBUFS {
			return sent, errno
		}
		if !t.Queues {
			// There is no queue to try, and on a link that is down the kernel would drop the frame without a word.
			return 0, unix.EIO
		}
		s.port.plane.doubt()
	}
	if t.Filtered {
		// A batch hides why it ended early, and the filter would see that frame twice.
		headers = headers[:1]
	}
	sent, errno := sendmmsg(s.queued, headers)
	if t.Queues {
		s.detours.Add(1)
	}
	// Only a full queue is worth waiting for.
	switch {
	case errno != unix.ENOBUFS:
		return sent, errno
	case t.Filtered:
		return 0, errFiltered
	case !t.Queues:
		return 0, unix.EIO
	case s.holdsFrames():
		return 0, unix.ENOBUFS
	}
	// The queue may have just emptied. If not, a filter that no event tells of is at work.
	sent, errno = sendmmsg(s.queued, headers[:1])
	if errno == unix.ENOBUFS {
		return 0, errFiltered
	}
	return sent, errno
}

// holdsFrames reports whether something sent on queued still waits in the kernel.
func (s *socketSender) holdsFrames() bool {
	waiting, err := unix.IoctlGetInt(int(s.queued), unix.SIOCOUTQ)
	return err != nil || waiting > 0
}

func (s *socketSender) mayBypass(t *netdev.Tuning, messages []message) bool {
	// A bypass skips filters too, and picks the device's queue by the CPU and not by the flow.
	if t.AdminQueues || t.Filtered || t.ManyQueues {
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
