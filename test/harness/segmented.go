package harness

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/demo/lab"
)

// ListenUDP opens a socket in a box, whose reads give up after a while.
func (r *Rig) ListenUDP(box *lab.Namespace, address netip.AddrPort) (server *net.UDPConn) {
	r.Helper()
	r.OK(box.Do(func() (err error) {
		server, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
		return err
	}))
	r.Cleanup(func() { _ = server.Close() })
	r.OK(server.SetDeadline(time.Now().Add(lab.Patience)))
	return server
}

// WantDatagram reads the next datagram, which must be the one given.
func (r *Rig) WantDatagram(server *net.UDPConn, want []byte) {
	r.Helper()
	buffer := make([]byte, 1<<16)
	if got := buffer[:Try(server.Read(buffer)).In(r)]; !bytes.Equal(got, want) {
		r.Fatalf("want a datagram of %d bytes, %.16x, and got one of %d, %.16x", len(want), want, len(got), got)
	}
}

// SetUDPOption sets an option of the UDP level.
func (r *Rig) SetUDPOption(conn *net.UDPConn, option, value int) {
	r.Helper()
	var setErr error
	err := Try(conn.SyscallConn()).In(r).Control(func(fd uintptr) { setErr = unix.SetsockoptInt(int(fd), unix.SOL_UDP, option, value) })
	r.OK(errors.Join(err, setErr))
}

// Noise returns bytes that are the same in every run.
func Noise(size int) []byte {
	noise := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{2}).Read(noise) // never fails
	return noise
}

// Segmented sends several datagrams in one call, as QUIC does, between two lone ones. All must arrive, in order.
func (r *Rig) Segmented(from, to *lab.Namespace, address netip.Addr, size, count int) {
	r.Helper()
	server := r.ListenUDP(to, netip.AddrPortFrom(address, 0))
	client := r.ListenUDP(from, netip.AddrPort{})
	r.SetUDPOption(client, unix.UDP_SEGMENT, size)
	// None may be short enough for padding: GRO lets a padded datagram overtake those that it holds.
	sends := [][]byte{[]byte("a lone datagram before"), Noise(size*count - 1), []byte("a lone datagram after")}
	for _, payload := range sends {
		Try(client.WriteTo(payload, server.LocalAddr())).In(r)
	}
	for _, payload := range sends {
		for datagram := range slices.Chunk(payload, size) {
			r.WantDatagram(server, datagram)
		}
	}
}
