package netns

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/testbed"
)

// When a -- b returns, b hears c's floods by way of a again. Those that it has had from c directly still wait in the queue towards a.
// The tree must change within that queue's 0.1 s, so the two cases run beside each other only.
func TestAFloodThatWaitsInAQueueWhileTheTreeChangesArrivesOnce(t *testing.T) {
	const group ether.Addr = 0x0300_0000_0042
	for _, flood := range []struct {
		name string
		to   ether.Addr
		size int
	}{{"broadcast", ether.Broadcast, 1000}, {"multicast", group, 1000}} {
		t.Run(flood.name, func(t *testing.T) {
			r := sharedRig(t)
			r.Launch(harness.Graph("a -- b; c -- a; c -- b"), testbed.Plan{})
			b, c := r.Bridge("b"), r.Bridge("c")
			slow, returning := r.Links[1].Ends[0], r.Links[0].Ends[0]
			r.OK(returning.SetUp(false), r.Settle())
			// The stream is a quarter more than the link's rate, and so keeps its queue of 0.1 s full.
			r.OK(netconf.Limit(slow, 6_400_000, 80_000))
			probe := c.Host.Probe(flood.to)
			probe.Size = flood.size
			stream := r.Stream(c.Host, b.Host, probe)
			r.OK(stream.Flowing(700), returning.SetUp(true))
			r.WaitPort(b.Daemon, r.Links[0].Ends[1].Name, api.KindCore, api.StateForwarding)
			r.waitArrivals(b.Host, probe, 500)
			if result := stream.Stop(); result.Duplicates > 0 {
				t.Fatal(result)
			}
			r.WaitDrops(b.Daemon, r.Links[0].Ends[1].Name, "duplicate", 1)
		})
	}
}

func (r *rig) waitArrivals(at *labhost.Host, probe labhost.Probe, more int) {
	r.Helper()
	want := len(at.Arrivals(probe.Series)) + more
	until(r, fmt.Sprint(want, " probes"), func() (int, bool) {
		got := len(at.Arrivals(probe.Series))
		return got, got >= want
	})
}

func TestARootThatStallsUnderCachedTrafficRepeatsNoFlood(t *testing.T) {
	r := sharedRig(t)
	r.Launch(harness.Graph("a -- b -- c -- d -- a"), testbed.Plan{})
	root, left, right := r.Bridges[0], r.Bridges[1], r.Bridges[3]
	r.OK(root.Host.Greet(left.Host))
	r.Stream(root.Host, left.Host, root.Host.Probe(left.Host.Address))
	r.WaitHits(root)
	probe := left.Host.Probe(ether.Broadcast)
	floods := r.Stream(left.Host, right.Host, probe)
	r.OK(procs.Freeze(root.Daemon.Process), r.Sleep(time.Second))
	root.Daemon.Signal(syscall.SIGCONT)
	r.OK(r.Settle(), floods.Flowing(50))
	if result := floods.Stop(); result.Duplicates > 0 {
		t.Error(result)
	}
}

func TestFloodsThatLayUnreadForLongAreDroppedAndUnicastIsNot(t *testing.T) {
	r := sharedRig(t)
	sender := r.withHosts(1, "[forwarding]\nkernel_cache = false", "sender", "")["sender"]
	b := r.Bridges[0]
	r.OK(sender.Greet(b.Host))
	flood, unicast := sender.Probe(ether.Broadcast), sender.Probe(b.Host.Address)
	r.OK(procs.Freeze(b.Daemon.Process), sender.Send(flood.Frame(0)), sender.Send(unicast.Frame(0)), r.Sleep(600*time.Millisecond))
	b.Daemon.Signal(syscall.SIGCONT)
	until(r, "the unicast frame", func() (int, bool) { return 0, len(b.Host.Arrivals(unicast.Series)) == 1 })
	if len(b.Host.Arrivals(flood.Series)) > 0 {
		t.Fatal("the old flood was forwarded")
	}
	r.WaitDrops(b.Daemon, "sender", "flood_stale", 1)
}
