// Package traffic loads a lab: with raw frames, TCP connections and UDP echoes.
package traffic

import (
	"errors"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/internal/demo/lab"
)

const blastBatch = 64

// Blast sends frames round and round for a time, in batches, and returns how
// many it sent. With a rate of zero, in frames per second, it sends flat out.
func Blast(i lab.Interface, frames [][]byte, rate float64, duration time.Duration) (sent int, err error) {
	link, err := i.Link()
	if err != nil {
		return 0, err
	}
	var fd int
	if err := i.Box.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		return err
	}); err != nil {
		return 0, err
	}
	defer unix.Close(fd)
	if err := errors.Join(unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1), unix.Bind(fd, &unix.SockaddrLinklayer{Ifindex: link.Attrs().Index})); err != nil {
		return 0, err
	}
	parts := make([]unix.Iovec, len(frames)+blastBatch)
	headers := make([]struct {
		unix.Msghdr
		_ uint32
	}, len(parts))
	for n := range parts {
		frame := frames[n%len(frames)]
		parts[n].Base = &frame[0]
		headers[n].Iov = &parts[n]
		parts[n].SetLen(len(frame))
		headers[n].SetIovlen(1)
	}
	for start := time.Now(); time.Since(start) < duration && !i.Box.Lab.Interrupted(); {
		count := blastBatch
		if rate > 0 {
			count = min(count, int(time.Since(start).Seconds()*rate)-sent)
		}
		if count <= 0 {
			_ = unix.Nanosleep(&unix.Timespec{Nsec: 20_000}, nil)
			continue
		}
		// Told of the call, Go's scheduler would keep waking threads on the core that a bridge needs.
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(fd), uintptr(unsafe.Pointer(&headers[sent%len(frames)])), uintptr(count), unix.MSG_DONTWAIT, 0, 0)
		switch errno {
		case 0:
			sent += int(n)
		case unix.ENOBUFS, unix.EAGAIN, unix.EINTR:
		default:
			return sent, errno
		}
	}
	return sent, nil
}
