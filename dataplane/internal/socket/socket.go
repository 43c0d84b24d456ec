// Package socket opens and reads Linux packet sockets: their rings, fanout groups,
// socket filters and offload header. It knows nothing of ports or workers.
package socket

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"bridged/internal/host/netdev"
)

// BatchSize is how many frames share one clock reading, one table and one send.
const BatchSize = 64

// FD is a file descriptor that never blocks. Workers poll these themselves, apart from Go's poller.
type FD int

// Close takes the kernel tens of milliseconds for a packet socket.
func (fd FD) Close() error { return unix.Close(int(fd)) }

// CloseAll closes side by side, since each packet socket takes so long.
func CloseAll[T io.Closer](all []T) {
	var closing sync.WaitGroup
	for _, one := range all {
		closing.Go(func() { _ = one.Close() }) // nothing is buffered that could be lost
	}
	closing.Wait()
}

// OpenSending opens a socket that only sends, after some steps of setup. On a receiving ring's socket, each sent frame would wake whoever waits for the ring.
func OpenSending(index int, steps ...func(FD) error) (FD, error) {
	return open(slices.Insert(steps, 0, FD.prepareForData, func(fd FD) error { return fd.bind(index, 0) })...)
}

// open returns a packet socket after some steps of setup, or else -1. It receives nothing until it is bound to a protocol.
func open(steps ...func(FD) error) (FD, error) {
	number, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, fmt.Errorf("packet socket: %w", err)
	}
	fd := FD(number)
	for _, step := range steps {
		if err := step(fd); err != nil {
			_ = fd.Close()
			return -1, err
		}
	}
	return fd, nil
}

// prepareForData turns offload headers on, and marks what the socket sends as the daemon's.
func (fd FD) prepareForData() error {
	if err := fd.enable(unix.PACKET_VNET_HDR); err != nil {
		return err
	}
	return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_MARK, netdev.SocketMark)
}

// allProtocols is ETH_P_ALL in network byte order.
var allProtocols = binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})

func (fd FD) bind(index int, protocol uint16) error {
	if err := unix.Bind(int(fd), &unix.SockaddrLinklayer{Protocol: protocol, Ifindex: index}); err != nil {
		return fmt.Errorf("bind: %w", err)
	}
	return nil
}

func (fd FD) enable(options ...int) error {
	for _, option := range options {
		if err := unix.SetsockoptInt(int(fd), unix.SOL_PACKET, option, 1); err != nil {
			return fmt.Errorf("packet socket option %d, which needs Linux 4.20: %w", option, err)
		}
	}
	return nil
}

// BypassQdisc has sent frames skip the interface's qdisc.
func (fd FD) BypassQdisc() error { return fd.enable(unix.PACKET_QDISC_BYPASS) }

// UseQdisc ends that.
func (fd FD) UseQdisc() error {
	return unix.SetsockoptInt(int(fd), unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 0)
}

// SetPriority holds for the frames that are sent from now on.
func (fd FD) SetPriority(priority netdev.Priority) error {
	return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_PRIORITY, int(priority))
}

// SetSendBuffer bounds the bytes that may wait in the kernel.
func (fd FD) SetSendBuffer(bytes int) { fd.setBuffer(unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, bytes) }

func (fd FD) setReceiveBuffer(bytes int) { fd.setBuffer(unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, bytes) }

// setBuffer goes past the system's limit where it may, and else up to it.
func (fd FD) setBuffer(forced, limited, bytes int) {
	if unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, forced, bytes) != nil {
		_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, limited, bytes) // clamps, and cannot fail
	}
}

// HoldsFrames reports whether a sent frame still waits in the kernel.
func (fd FD) HoldsFrames() bool {
	waiting, err := unix.IoctlGetInt(int(fd), unix.SIOCOUTQ)
	return err != nil || waiting > 0
}

// IsReadable reports whether a frame waits to be read.
func (fd FD) IsReadable() bool {
	polled := [1]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}
	_, err := unix.Poll(polled[:], 0)
	return err == nil && polled[0].Revents&unix.POLLIN != 0
}

// ClearError reads a socket's error, which clears it. It returns false for a deleted TAP device, whose error stays.
func (fd FD) ClearError() bool {
	_, err := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ERROR)
	return err == nil
}

// IsBound is false once the interface has left the namespace, even if it has come back.
func (fd FD) IsBound(index int) bool {
	address, _ := unix.Getsockname(int(fd)) // a failure gives no address
	bound, ok := address.(*unix.SockaddrLinklayer)
	return ok && bound.Ifindex == index
}

// TakeStatistics returns how many frames came to a socket since the last call, and how many of those it dropped.
func (fd FD) TakeStatistics() (frames uint64, drops int) {
	stats, err := unix.GetsockoptTpacketStats(int(fd), unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, 0
	}
	return uint64(stats.Packets), int(stats.Drops)
}
