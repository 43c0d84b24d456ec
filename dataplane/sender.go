package dataplane

import (
	"cmp"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/internal/forward"
)

// sender hands frames to an interface without waiting.
type sender interface {
	// transmit sends some messages from first on and returns how many. If it is
	// none, the error is that of the first: EAGAIN and ENOBUFS may pass.
	transmit(box *outbox, first int) (int, unix.Errno)
	tune(forward.Tuning)
}

// socketSender prefers the socket that bypasses the queueing discipline, which
// is faster. But that one drops a super-frame that the device cannot segment,
// and cannot tell a full queue from a frame that will never fit, so such frames
// take the other. Later ones follow them until they have left, to stay in order.
type socketSender struct {
	port           *port
	direct, queued descriptor
	// detours counts the sends on queued whose frames may still wait in the kernel.
	detours             atomic.Uint64
	queues, adminQueues atomic.Bool
}

// minSendBuffer lets a super-frame in. Beyond it the kernel gets two
// milliseconds of frames, and the rest waits in our queues, where priority counts.
const minSendBuffer = 32 << 10

func (s *socketSender) tune(t forward.Tuning) {
	s.queues.Store(t.Queues)
	s.adminQueues.Store(t.AdminQueues)
	size := max(min(cmp.Or(t.Speed, 1000), 100_000)*250, minSendBuffer)
	if t.AdminQueues {
		size = 2 * minSendBuffer // it may be far slower than the link
	}
	setBuffer(s.direct, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, size)
	setBuffer(s.queued, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, size)
}

func (s *socketSender) transmit(box *outbox, first int) (int, unix.Errno) {
	if s.mayBypass(box.messages[first:box.count]) {
		sent, errno := sendmmsg(s.direct, box.headers[first:box.count])
		if errno != unix.ENOBUFS {
			return sent, errno
		}
		s.port.plane.doubt()
	}
	sent, errno := sendmmsg(s.queued, box.headers[first:box.count])
	if !s.queues.Load() && errno == unix.ENOBUFS {
		return 0, unix.EIO // no queue can have been full
	}
	if s.queues.Load() {
		s.detours.Add(1)
	}
	return sent, errno
}

func (s *socketSender) mayBypass(messages []message) bool {
	if s.adminQueues.Load() {
		return false
	}
	for i := range messages {
		if messages[i].super {
			return false
		}
	}
	if detours := s.detours.Load(); detours > 0 {
		if waiting, err := unix.IoctlGetInt(int(s.queued), unix.SIOCOUTQ); err != nil || waiting > 0 {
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
