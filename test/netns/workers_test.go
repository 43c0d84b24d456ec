package netns

import (
	"net/netip"
	"sync"
	"syscall"
	"testing"

	"bridged/internal/lab"
	"bridged/test/harness"
)

func TestSeveralWorkersCarryEverythingOnce(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(3, harness.Settings("workers = 4"))
	r.BroadcastsArriveOnce(r.Hosts())
	var transfers sync.WaitGroup
	for _, address := range []netip.Addr{b.IPv4, b.IPv6, b.IPv4, b.IPv6} {
		transfers.Go(func() { r.Transfer(a.Box, b.Box, address, 20*harness.Megabyte) })
	}
	// Tables change hands meanwhile.
	for range 20 {
		r.OK(r.Bridges[1].Daemon.Reload(r.Bridges[1].Settings))
	}
	transfers.Wait()
	r.Datagrams(b.Box, a.Box, a.IPv6)
}

// A stopped daemon reads nothing, so what it delivers afterwards is what its rings held.
func TestFlowsSpreadOverAPortsRings(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(2, harness.Settings("workers = 4\n[core]\nhello_interval = \"500ms\""))
	r.OK(a.Greet(b))
	for _, in := range []struct {
		bridge *lab.Bridge
		port   string
	}{{r.Bridges[0], lab.HostPort}, {r.Bridges[1], "eth1"}} {
		const moreThanOneRing = 1800
		got := r.Record(b.Interface, isTestDatagram)
		in.bridge.Daemon.Signal(syscall.SIGSTOP)
		for flow := range uint16(moreThanOneRing) {
			r.OK(a.Send(udpFrame(a, b, flow, 9, 0, 0)))
		}
		in.bridge.Daemon.Signal(syscall.SIGCONT)
		if r.WaitFrames(got, moreThanOneRing); r.Port(in.bridge.Daemon, in.port).Drops["ring_full"] > 0 {
			t.Errorf("the flows on %s shared a ring", in.port)
		}
	}
}
