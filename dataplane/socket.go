package dataplane

import (
	"encoding/binary"
	"fmt"

	"golang.org/x/sys/unix"

	"bridged/internal/forward"
)

// descriptor is a raw file descriptor. Workers poll these themselves, apart from Go's poller.
type descriptor int

func (d descriptor) Close() error { return unix.Close(int(d)) }

// allProtocols is ETH_P_ALL in network byte order.
var allProtocols = binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})

// openSockets opens a NIC's three sockets: the ring, which also sends past the
// queueing discipline; one that sends through it; and one for control frames.
func (p *port) openSockets(on forward.Attachment) (sender, error) {
	in, err := openRing(on.Index)
	if err != nil {
		return nil, err
	}
	p.owned, p.sources = append(p.owned, in), []*source{{port: p, fd: in.fd, ring: in}}
	queued, err := dataSocket()
	if err != nil {
		return nil, err
	}
	p.owned = append(p.owned, queued)
	if err := unix.Bind(int(queued), &unix.SockaddrLinklayer{Ifindex: on.Index}); err != nil {
		return nil, fmt.Errorf("bind: %w", err)
	}
	if p.control, err = openControl(on); err != nil {
		return nil, err
	}
	p.owned = append(p.owned, p.control)
	return &socketSender{port: p, direct: in.fd, queued: queued}, nil
}

// dataSocket returns a packet socket with offload headers. It receives nothing until bound to a protocol.
func dataSocket() (descriptor, error) {
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, fmt.Errorf("packet socket: %w", err)
	}
	if err = enable(fd, unix.PACKET_VNET_HDR); err == nil {
		err = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, forward.SocketMark)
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

// setBuffer goes past the system's limit where it may, and else up to it.
func setBuffer(fd descriptor, forced, limited, bytes int) {
	if unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, forced, bytes) != nil {
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, limited, bytes) // clamps, and cannot fail
	}
}
