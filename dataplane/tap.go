package dataplane

import (
	"unsafe"

	"bridged/internal/host/netdev"

	"golang.org/x/sys/unix"
)

// tapSender writes to the TAP device behind which the box's own stack sits.
type tapSender struct{ fd descriptor }

func (p *port) openTap(on netdev.Attachment) (sender, error) {
	p.owned = append(p.owned, on.Tap)
	fd := descriptor(on.Tap.Fd())
	p.inlet = &inlet{devices: []*source{{port: p, kind: localSource, fd: fd}}}
	return tapSender{fd}, unix.SetNonblock(int(fd), true)
}

func (tapSender) tune(netdev.Tuning) {}

func (s tapSender) transmit(box *outbox, first int) (int, unix.Errno) {
	header := &box.headers[first]
	if _, _, errno := unix.RawSyscall(unix.SYS_WRITEV, uintptr(s.fd), uintptr(unsafe.Pointer(header.Iov)), uintptr(header.Iovlen)); errno != 0 {
		return 0, errno
	}
	return 1, 0
}
