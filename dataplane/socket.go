package dataplane

import (
	"encoding/binary"
	"fmt"
	"unsafe"

	"bridged/internal/host/netdev"

	"golang.org/x/sys/unix"
)

// descriptor is a raw file descriptor. Workers poll these themselves, apart from Go's poller.
type descriptor int

func (d descriptor) Close() error { return unix.Close(int(d)) }

// transfer reads or writes a descriptor that never blocks. It does not tell Go's
// scheduler, which would wake a monitor thread each time.
func transfer(call uintptr, fd descriptor, buffer []byte) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(&buffer[0])), uintptr(len(buffer)))
	return int(n), errno
}

// allProtocols is ETH_P_ALL in network byte order.
var allProtocols = binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})

// openSockets opens a NIC's sockets: those of its inlet, one that sends past the queueing
// discipline, one that sends through it, and one that sends control frames.
func (p *port) openSockets(on netdev.Attachment) (_ sender, err error) {
	if p.inlet, err = openInlet(p, on); err != nil {
		return nil, err
	}
	direct, err := p.openSending(on, unix.PACKET_QDISC_BYPASS)
	if err != nil {
		return nil, err
	}
	queued, err := p.openSending(on)
	if err != nil {
		return nil, err
	}
	if p.herald, err = p.openSending(on, unix.PACKET_QDISC_BYPASS); err != nil {
		return nil, err
	}
	if err := setPriority(p.herald, netdev.ControlPriority); err != nil {
		return nil, fmt.Errorf("priority of control frames: %w", err)
	}
	return newSocketSender(p, direct, queued), nil
}

func (p *port) openSending(on netdev.Attachment, options ...int) (descriptor, error) {
	fd, err := sendingSocket(on.Index)
	if err != nil {
		return 0, err
	}
	p.owned = append(p.owned, fd)
	return fd, enable(int(fd), options...)
}

// sendingSocket opens a socket that only sends. On a ring's socket, each sent frame would stir whoever waits for the ring.
func sendingSocket(index int) (descriptor, error) {
	fd, err := dataSocket()
	if err != nil {
		return 0, err
	}
	if err := unix.Bind(int(fd), &unix.SockaddrLinklayer{Ifindex: index}); err != nil {
		_ = fd.Close()
		return 0, fmt.Errorf("bind: %w", err)
	}
	return fd, nil
}

// dataSocket returns a packet socket with offload headers. It receives nothing until bound to a protocol.
func dataSocket() (descriptor, error) {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("packet socket: %w", err)
	}
	if err = enable(fd, unix.PACKET_VNET_HDR); err == nil {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, netdev.SocketMark)
	}
	if err != nil {
		_ = unix.Close(fd)
		return 0, err
	}
	return descriptor(fd), nil
}

func enable(fd int, options ...int) error {
	for _, option := range options {
		if err := unix.SetsockoptInt(fd, unix.SOL_PACKET, option, 1); err != nil {
			return fmt.Errorf("packet socket option %d, which needs Linux 4.20: %w", option, err)
		}
	}
	return nil
}

func setSendBuffer(fd descriptor, bytes int) {
	setBuffer(fd, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, bytes)
}

// setBuffer goes past the system's limit where it may, and else up to it.
func setBuffer(fd descriptor, forced, limited, bytes int) {
	if unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, forced, bytes) != nil {
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, limited, bytes) // clamps, and cannot fail
	}
}
