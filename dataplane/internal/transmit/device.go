// Package transmit hands batches of frames to an interface, and says what each refusal of the kernel means.
// It never waits, and keeps no frames.
package transmit

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/dataplane/internal/socket"
)

// Device is an interface's sending side. Any goroutine may use it.
type Device interface {
	// Transmit sends some of a batch's messages from first on, and returns how many. If it is none, the refusal is that of the first.
	Transmit(batch *Batch, first int) (int, Refusal)
}

// Refusal says why an interface has not taken a frame.
type Refusal uint8

// Busy, BandBusy and QdiscFull may pass, so the frame is worth another try.
const (
	NoRefusal Refusal = iota
	// Busy is a full send buffer, which holds for the whole device.
	Busy
	// BandBusy is the same for one band of the daemon's qdisc.
	BandBusy
	// QdiscFull is any other qdisc's lack of room.
	QdiscFull
	// Overflow is a band of the daemon's qdisc that cached frames have filled. The kernel counts that drop.
	Overflow
	// Filtered is the work of an admin's egress filter.
	Filtered
	TooBig
	// BadOffload is an offload header that the kernel finds false.
	BadOffload
	// Failed is any other, such as a link that is down.
	Failed
)

// refusalOf is what an error means by itself.
func refusalOf(errno unix.Errno) Refusal {
	switch errno {
	case 0:
		return NoRefusal
	case unix.EAGAIN, unix.EINTR:
		return Busy
	case unix.ENOBUFS:
		return QdiscFull
	case unix.EPERM:
		return Filtered
	case unix.EMSGSIZE:
		return TooBig
	case unix.EINVAL:
		return BadOffload
	default:
		return Failed
	}
}

// TAP writes to the TAP device behind which the box's own stack sits. The descriptor stays the caller's.
type TAP socket.FD

// Transmit sends one message.
func (t TAP) Transmit(batch *Batch, first int) (int, Refusal) {
	header := &batch.headers[first]
	if _, _, errno := unix.RawSyscall(unix.SYS_WRITEV, uintptr(t), uintptr(unsafe.Pointer(header.Iov)), uintptr(header.Iovlen)); errno != 0 {
		return 0, refusalOf(errno)
	}
	return 1, NoRefusal
}
