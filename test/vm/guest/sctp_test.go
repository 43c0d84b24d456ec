package guest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

// sctpSocket is a stream, which package net then takes for TCP.
func (r *rig) sctpSocket(box *lab.Namespace, prepare func(fd int) error) *os.File {
	r.Helper()
	var fd int
	r.OK(box.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
		return err
	}))
	file := os.NewFile(uintptr(fd), "sctp")
	r.Cleanup(func() { _ = file.Close() })
	r.OK(prepare(fd))
	return file
}

// sendSCTP wants 100 kB to leave a host in super-frames, and to arrive.
func (r *rig) sendSCTP(a, b *labhost.Host, to netip.Addr) {
	r.Helper()
	before := try(netconf.Counters(a.Interface)).In(r)
	address := &unix.SockaddrInet4{Addr: to.As4(), Port: 7000}
	listener := try(net.FileListener(r.sctpSocket(b.Box, func(fd int) error { return errors.Join(unix.Bind(fd, address), unix.Listen(fd, 1)) }))).In(r)
	client := r.sctpSocket(a.Box, func(fd int) error { return unix.Connect(fd, address) })
	server := try(listener.Accept()).In(r)
	sent, got := harness.Noise(100_000), make([]byte, 100_000)
	try(client.Write(sent)).In(r)
	r.OK(server.SetDeadline(time.Now().Add(lab.Patience)))
	try(io.ReadFull(server, got)).In(r)
	r.OK(server.Close(), listener.Close())
	after := try(netconf.Counters(a.Interface)).In(r)
	if size := (after.TxBytes - before.TxBytes) / (after.TxPackets - before.TxPackets); !bytes.Equal(sent, got) || size < 1600 {
		r.Errorf("the data has changed, or left in frames of only %d bytes", size)
	}
}

func TestKernelSCTPArrives(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(2, testbed.Plan{})
	// The receiver checks the CRC only if no device has promised it.
	r.OK(netconf.DisableOffloads(r.Bridges[1].Box.Interface(labnet.HostPort)), a.Greet(b))
	r.sendSCTP(a, b, b.IPv4)

	// The module came after the daemons, which from then on must not trust UDP.
	for _, bridge := range r.Bridges {
		until(r, "UDP diverted", func() (string, bool) {
			filters := try(bridge.Box.Run("tc", "filter", "show", "dev", labnet.HostPort, "ingress", "prio", "9")).In(r)
			return filters, strings.Contains(filters, "mirred") && !regexp.MustCompile(`,21 \d+ \d+ 17,`).MatchString(filters)
		})
	}
	for i, h := range []*labhost.Host{a, b} {
		r.IP(h.Box, fmt.Sprintf("link add tunnel up mtu 1400 type vxlan id 1 dstport 4789 remote 192.0.2.%d", 2-i), fmt.Sprintf("addr add 198.51.100.%d/24 dev tunnel", i+1))
	}
	r.sendSCTP(a, b, netip.MustParseAddr("198.51.100.2"))
	// The kernel has kept the guest's one CPU while it loaded modules, which a daemon rightly names for a moment.
	until(r, "the lag forgotten", func() (string, bool) {
		notes := fmt.Sprint(r.Status(r.Bridges[0].Daemon).Notes)
		return notes, !strings.Contains(notes, "short of CPU")
	})
	r.noFaults(r.Bridges[0].Daemon)
}
