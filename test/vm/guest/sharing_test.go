package guest

import (
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
)

// slowFrames is how many the slow NIC sends in a second.
const slowFrames = 5000

func TestSlowNICIsSharedAmongSourcesAndPriorities(t *testing.T) {
	r := newRig(t)
	sparse, far, guest := r.slowLine()
	first := r.Bridges[0]
	for _, test := range []struct {
		name     string
		bulk     harness.Bulk
		isCached bool
	}{
		{"aliased", harness.Bulk{Protocol: inet.TCP, Flows: 10_000}, true},
		{"aliased, from many addresses", harness.Bulk{Protocol: inet.TCP, Flows: 10_000, Addresses: 20}, true},
		{"wrapped", harness.Bulk{Protocol: inet.UDP, Flows: 10_000}, false},
		{"aliased, as AF21", harness.Bulk{Protocol: inet.TCP, Precedence: 2}, true},
		{"aliased, as CS7", harness.Bulk{Protocol: inet.TCP, Precedence: 7}, true},
		{"wrapped, as CS7", harness.Bulk{Protocol: inet.UDP, Precedence: 7}, false},
	} {
		test.bulk.To = far.Address
		test.bulk.From = guest.Address
		frames := test.bulk.Frames()
		if test.isCached {
			r.BecomesCached(func() { r.floodWith(guest, frames, 3000, 200*time.Millisecond) }, first)
		}
		probe := sparse.Probe(far.Address)
		probe.Size = harness.BulkSize
		stream := try(sparse.Stream(far, probe, 10*time.Millisecond)).In(r)
		r.OK(stream.Flowing(5))
		before, hitsBefore := r.Port(first.Daemon, "slow"), r.Cache(first).Hits
		offered := r.floodWith(guest, frames, 2*slowFrames, 1500*time.Millisecond)
		hits := r.Cache(first).Hits - hitsBefore
		r.OK(stream.Flowing(5))
		result, dropped := stream.Stop(), r.Port(first.Daemon, "slow").Drops["queue_full"]-before.Drops["queue_full"]
		t.Logf("%s: %v, delayed by %v in the median, beside %d frames with %d hits and %d drops", test.name, result, median(result.Delays), offered, hits, dropped)
		if result.Lost > 0 || result.Reordered > 0 {
			t.Errorf("%s: the sparse stream has suffered", test.name)
		}
		if dropped < uint64(offered)/4 || test.isCached != (hits > uint64(offered)*9/10) {
			t.Errorf("%s: the bulk did not overload the NIC in that form", test.name)
		}
		r.waitUntilSlowNICIsIdle()
	}
	r.WaitNote(first.Daemon, "slow is given more than it can send")
}

func (r *rig) waitUntilSlowNICIsIdle() {
	until(r, "empty queues", func() (frames int, isIdle bool) {
		for _, queue := range r.Port(r.Bridges[0].Daemon, "slow").Queues {
			frames += queue.Frames
		}
		return frames, frames == 0
	})
}

func TestSlowNICDividesItsLinkBetweenTwoBulkSources(t *testing.T) {
	r := newRig(t)
	modest, far, greedy := r.slowLine()
	first, atFirst := r.Bridges[0], r.slowSent()
	var ofModest, ofAll atomic.Int64
	try(far.Open(func(frame []byte) {
		ofAll.Add(1)
		if ether.Source(frame) == modest.Address {
			ofModest.Add(1)
		}
	})).In(r)
	for _, test := range []struct {
		modest, greedy ether.PCP
		least, most    float64
	}{
		{modest: 0, greedy: 0, least: 0.45, most: 0.55},
		{modest: 1, greedy: 7, least: 0.02, most: 0.1},
	} {
		modestFrames := harness.Bulk{To: far.Address, From: modest.Address, Protocol: inet.TCP, Precedence: test.modest}.Frames()
		greedyFrames := harness.Bulk{To: far.Address, From: greedy.Address, Protocol: inet.TCP, Precedence: test.greedy, Flows: 10_000, Addresses: 20}.Frames()
		r.BecomesCached(func() {
			r.floodWith(modest, modestFrames, 3000, 100*time.Millisecond)
			r.floodWith(greedy, greedyFrames, 3000, 200*time.Millisecond)
		}, first)
		var floods sync.WaitGroup
		floods.Go(func() { r.floodWith(modest, modestFrames, 2*slowFrames, 3*time.Second) })
		floods.Go(func() { r.floodWith(greedy, greedyFrames, 4*slowFrames, 3*time.Second) })
		start := ofAll.Load()
		until(r, "the NIC's ring to be passed", func() (int64, bool) { return ofAll.Load(), ofAll.Load() > start+1000 })
		modestBefore, allBefore := ofModest.Load(), ofAll.Load()
		floods.Wait()
		share := float64(ofModest.Load()-modestBefore) / float64(ofAll.Load()-allBefore)
		t.Logf("PCP %d got %.3f of the link beside PCP %d", test.modest, share, test.greedy)
		if share < test.least || share > test.most {
			t.Errorf("want %v to %v", test.least, test.most)
		}
		r.waitUntilSlowNICIsIdle()
		if test.modest == test.greedy { // frames that go stale have counted as sent
			r.waitUntilSentIsTheNICs(atFirst)
		}
	}
	if _, wrapped := r.Sent(first); wrapped > slowFrames {
		t.Errorf("%d frames were wrapped, as if the link had lost aliased ones", wrapped)
	}
}

func (r *rig) slowQdiscs() string {
	return r.Describe(r.Bridges[0].Box.Interface("slow"))
}

func (r *rig) waitForQdiscs() {
	until(r, "the daemon's qdiscs", func() (string, bool) {
		qdiscs := r.slowQdiscs()
		return qdiscs, strings.Contains(qdiscs, "ets") && strings.Count(qdiscs, "fq_codel") == ether.Priorities && !strings.Contains(qdiscs, "prio")
	})
}

func TestSlowNICGetsItsQdiscsAfterAnUpgradeAndARemoval(t *testing.T) {
	r := newRig(t)
	a, b, _ := r.slowLine()
	first := r.Bridges[0]
	first.Daemon.Signal(syscall.SIGUSR2)
	r.OK(first.Daemon.Wait())
	// This is how the last release leaves a NIC for its successor.
	r.OK(netconf.TC(first.Box, "qdisc del dev slow root"), netconf.TC(first.Box, "qdisc add dev slow root handle b71d: prio bands 10"))
	r.OK(netconf.TC(first.Box, "qdisc add dev slow parent b71d:1 handle b71e: bfifo"), netconf.TC(first.Box, "qdisc add dev slow parent b71d:9 handle b726: bfifo"))
	r.OK(first.Daemon.Start())
	r.waitForQdiscs()
	r.WaitPort(first.Daemon, "slow", api.KindCore, api.StateForwarding)
	r.BecomesCached(func() { r.flood(a, b, 3000, 200*time.Millisecond) }, first)

	r.OK(netconf.TC(first.Box, "qdisc del dev slow parent b71d:9"))
	r.waitForQdiscs()
	r.OK(netconf.TC(first.Box, "filter del dev slow parent b71d:"))
	until(r, "the qdisc's filter", func() (string, bool) {
		filters := try(first.Box.Run("tc", "filter", "show", "dev", "slow", "parent", "b71d:")).In(r)
		return filters, strings.Contains(filters, "bpf")
	})

	r.OK(first.Daemon.Stop())
	if qdiscs := r.slowQdiscs(); !strings.HasSuffix(qdiscs, "promiscuous 0") {
		t.Errorf("after a stop the NIC is %s", qdiscs)
	}
}

func TestSlowNICNamesAQdiscThatTheKernelLacks(t *testing.T) {
	const rule = "/etc/modprobe.d/no-ets.conf"
	r := newRig(t)
	a, b, _ := r.slowLine()
	first := r.Bridges[0]
	for _, bridge := range r.Bridges {
		r.OK(bridge.Daemon.Stop())
	}
	r.OK(os.MkdirAll("/etc/modprobe.d", 0o755), os.WriteFile(rule, []byte("install sch_ets /bin/false\n"), 0o644))
	defer os.Remove(rule)
	try(first.Box.Run("rmmod", "sch_ets")).In(r)
	for _, bridge := range r.Bridges {
		r.OK(bridge.Daemon.Start())
	}
	r.WaitNote(first.Daemon, "the kernel has no ets qdisc")
	r.Reach(a, b)

	r.OK(os.Remove(rule), first.Daemon.Reload(first.Settings))
	r.waitForQdiscs()
	r.BecomesCached(func() { r.flood(a, b, 3000, 200*time.Millisecond) }, first)
}
