package netns

import (
	"net/netip"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"testing"

	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/sieve"
	"bridged/test/harness"
	"bridged/test/lab/procs"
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

// yieldToTheKernel lets the guest's lone CPU empty the veths' backlog of 1,000 frames while a daemon sends a longer burst.
// Linux 6.1 leaves that to a thread, which otherwise waits for its turn.
func (r *rig) yieldToTheKernel() {
	schedule := func(policy string) {
		r.OK(exec.Command("sh", "-ec", "chrt "+policy+" $(pgrep ksoftirqd)").Run())
	}
	schedule("--fifo --pid 1")
	r.Cleanup(func() { schedule("--other --pid 0") })
}

// A stopped daemon reads nothing, so what it delivers afterwards is what its rings held.
func TestFlowsSpreadOverAPortsRings(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(2, harness.Settings("workers = 4\n[core]\nhello_interval = \"500ms\""))
	r.OK(a.Greet(b))
	if os.Getenv("BRIDGED_GUEST") != "" {
		r.yieldToTheKernel()
	}
	for _, in := range []struct {
		bridge   *labnet.Bridge
		port     string
		protocol inet.Protocol
	}{{r.Bridges[0], labnet.HostPort, inet.TCP}, {r.Bridges[0], labnet.HostPort, inet.UDP}, {r.Bridges[1], "eth1", inet.UDP}} {
		const moreThanOneRing = 1800
		got := r.Record(b.Interface, func(frame []byte) bool {
			packet, isIP := inet.Parse(frame)
			return isIP && packet.Protocol == in.protocol
		})
		r.OK(procs.Freeze(in.bridge.Daemon.Process))
		for flow := range uint16(moreThanOneRing) {
			frame := udpFrame(a, b, flow, 9, 0, 0)
			frame[ether.HeaderLen+sieve.IPv4Protocol] = byte(in.protocol)
			r.OK(a.Send(frame))
		}
		in.bridge.Daemon.Signal(syscall.SIGCONT)
		if r.WaitFrames(got, moreThanOneRing); r.Port(in.bridge.Daemon, in.port).Drops["ring_full"] > 0 {
			t.Errorf("the flows on %s shared a ring", in.port)
		}
	}
}
