package harness

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"time"

	"bridged/internal/demo/lab"
	"bridged/test/lab/traffic"
)

// Megabyte is a size for Transfer.
const Megabyte = 1_000_000

// Connect opens a TCP connection between two boxes.
func (r *Rig) Connect(from, to *lab.Namespace, address netip.Addr) (client, server net.Conn) {
	r.Helper()
	client, server, err := traffic.Connect(from, to, address)
	r.OK(err)
	deadline := time.Now().Add(3 * lab.Patience)
	r.OK(client.SetDeadline(deadline), server.SetDeadline(deadline))
	r.Cleanup(func() { _, _ = client.Close(), server.Close() })
	return client, server
}

// Transfer sends random bytes over TCP and compares the hashes at both ends.
func (r *Rig) Transfer(from, to *lab.Namespace, address netip.Addr, size int64) {
	r.Helper()
	client, server := r.Connect(from, to, address)
	sent, received, done := sha256.New(), sha256.New(), make(chan error)
	go func() {
		_, err := io.CopyBuffer(io.MultiWriter(client, sent), io.LimitReader(rand.NewChaCha8([32]byte{}), size), make([]byte, 1<<20))
		done <- errors.Join(err, client.Close())
	}()
	arrived, err := io.Copy(received, server)
	r.OK(err, <-done, server.Close())
	if arrived != size || !bytes.Equal(sent.Sum(nil), received.Sum(nil)) {
		r.Fatalf("%d of %d bytes arrived at %v, with the hash %x for %x", arrived, size, address, received.Sum(nil), sent.Sum(nil))
	}
}

// Datagrams sends UDP of sizes up to several fragments, and wants each intact.
func (r *Rig) Datagrams(from, to *lab.Namespace, address netip.Addr) {
	r.Helper()
	var server net.PacketConn
	var client net.Conn
	r.OK(to.Do(func() (err error) {
		server, err = net.ListenPacket("udp", netip.AddrPortFrom(address, 0).String())
		return err
	}))
	defer server.Close()
	r.OK(from.Do(func() (err error) {
		client, err = net.Dial("udp", server.LocalAddr().String())
		return err
	}))
	defer client.Close()
	r.OK(server.SetDeadline(time.Now().Add(lab.Patience)))
	for _, size := range []int{1, 100, 1452, 1472, 9000} {
		sent, buffer := make([]byte, size), make([]byte, 1<<16)
		Try(rand.NewChaCha8([32]byte{1}).Read(sent)).In(r)
		Try(client.Write(sent)).In(r)
		n, _, err := server.ReadFrom(buffer)
		if r.OK(err); !bytes.Equal(sent, buffer[:n]) {
			r.Fatalf("a datagram of %d bytes to %v arrived changed", size, address)
		}
	}
}
