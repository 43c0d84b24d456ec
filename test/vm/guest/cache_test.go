package guest

import (
	"errors"
	"net/netip"
	"slices"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/counters"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

func TestDriversCarryCachedTraffic(t *testing.T) {
	r := newRig(t)
	r.useNICs()
	plan := testbed.Plan{Settings: map[string]string{
		"b1": "tap = \"br0\"\n" + harness.PortSettings(labnet.HostPort, "tagged = [10]") + harness.PortSettings("br0", "pvid = 10"),
		"b3": harness.PortSettings(labnet.HostPort, "pvid = 10"),
	}}
	r.Lay(topology.Mesh(3), plan)
	first, last := r.Bridges[0], r.Bridges[2]
	port := first.Box.Interface("eth1")
	before := r.Describe(port)
	r.OK(r.Start(plan))
	r.settleWithEveryCable()
	r.Contains(r.Describe(port), "ets", "bfifo", "fq_codel")

	tagged, untagged := r.joinVLAN(first.Host, 10), netip.MustParseAddr("198.51.100.3")
	r.OK(last.Host.AddAddress(netip.PrefixFrom(untagged, 24)), first.Box.Interface("br0").AddAddress(netip.MustParsePrefix("198.51.100.200/24")))
	r.BecomesCached(func() { r.Transfer(last.Host.Box, first.Host.Box, tagged, bulk) }, r.Bridges...)
	r.BecomesCached(func() { r.Transfer(first.Box, last.Host.Box, untagged, bulk) }, r.Bridges...)
	for _, bridge := range r.Bridges {
		r.noFaults(bridge.Daemon)
	}

	t.Log("an admin's qdisc takes the place of the daemon's, and the other way round")
	r.OK(netconf.TC(first.Box, "qdisc replace dev eth1 root handle 1: pfifo"))
	until(r, "no cached frames for eth1", func() (api.Cache, bool) {
		doc := r.Cache(first)
		return doc, slices.ContainsFunc(doc.Ports, func(p counters.CachePort) bool { return p.NotSent == "it has a qdisc of your own" })
	})
	r.OK(netconf.TC(first.Box, "qdisc del dev eth1 root"))
	r.BecomesCached(func() { r.Transfer(first.Host.Box, last.Host.Box, untagged, bulk) }, first)

	first.Daemon.Kill()
	try(first.Box.Run(harness.Binary, "cleanup")).In(r)
	if after := r.Describe(port); after != before {
		t.Errorf("eth1 was %s, and is %s", before, after)
	}
	// Connections that cannot end would keep the NICs from the next test.
	r.OK(first.Daemon.Start())
	r.settleWithEveryCable()
}

// slowLine has two bridges with the slow cable between them, and their hosts on veths. The first has a guest too.
func (r *rig) slowLine() (a, b, guest *labhost.Host) {
	const slowCable = 7
	r.Network = &testbed.Network{Network: &labnet.Network{Lab: r.Lab}}
	for _, name := range []string{"b1", "b2"} {
		alone := topology.Mesh(1)
		alone.Bridges[0].Name = name
		alone.Bridges[0].ID += ether.Addr(len(r.Bridges))
		r.Bridges = append(r.Bridges, try(testbed.Wire(r.Lab, alone, testbed.Plan{})).In(r).Bridges...)
	}
	guest = r.AddHost(r.Bridges[0], "guest")
	r.NICs = func(near, far lab.Interface, mtu int) error {
		return errors.Join(r.moveNIC(r.cableEnd(slowCable, 'a'), near, mtu), r.moveNIC(r.cableEnd(slowCable, 'b'), far, mtu))
	}
	r.OK(r.Cable(r.Bridges[0].AddPort("slow"), r.Bridges[1].AddPort("slow"), 1500))
	plan := harness.Settings(harness.PortSettings("slow", `reservable = "10mbit"`))
	plan.Settings["b1"] = harness.EdgePort("guest", "")
	r.OK(r.Start(plan))
	for _, bridge := range r.Bridges {
		r.WaitPort(bridge.Daemon, "slow", api.KindCore, api.StateForwarding)
	}
	a, b = r.Bridges[0].Host, r.Bridges[1].Host
	r.OK(a.Greet(b), guest.Greet(b))
	return a, b, guest
}

func (r *rig) flood(from, to *labhost.Host, rate float64, length time.Duration) (sent int) {
	frame := append(ether.AppendHeader(nil, to.Address, from.Address, 0x88b7), make([]byte, 400)...)
	return r.floodWith(from, [][]byte{frame}, rate, length)
}

// floodWith takes many sockets, since behind a veth the frames that wait for a NIC hold their socket back.
func (r *rig) floodWith(from *labhost.Host, frames [][]byte, rate float64, length time.Duration) (sent int) {
	var sockets [16]*lab.Socket
	for i := range sockets {
		sockets[i] = try(from.Open(nil)).In(r)
	}
	for start := time.Now(); time.Since(start) < length; time.Sleep(time.Millisecond) {
		for due := int(time.Since(start).Seconds() * rate); sent < due; sent++ {
			r.OK(sockets[sent%len(sockets)].Send(frames[sent%len(frames)]))
		}
	}
	return sent
}

func median(delays []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(delays))[len(delays)/2]
}

// The NIC sends 5,000 frames a second. Its ring of 256 is ahead of every queue, and takes 51 ms to empty.
func TestSlowNICKeepsPrioritiesAndNeighborsUnderCachedTraffic(t *testing.T) {
	const ringTime = 52 * time.Millisecond
	r := newRig(t)
	a, b, _ := r.slowLine()
	first, atFirst := r.Bridges[0], r.slowSent()
	try(first.Daemon.Command("reserve", "add", "--from", a.Address.String(), "--to", b.Address.String(), "--rate=1M", "--pcp=1")).In(r)
	streams := map[string]*labhost.Stream{}
	for name, pcp := range map[string]ether.PCP{"urgent": 6, "reserved": 1} {
		streams[name] = try(a.Stream(b, a.Probe(b.Address, labhost.Tag(pcp, 0)), 10*time.Millisecond)).In(r)
		r.OK(streams[name].Flowing(20))
	}
	r.BecomesCached(func() { r.flood(a, b, 3000, 200*time.Millisecond) }, r.Bridges...)

	before, cacheBefore := r.Port(first.Daemon, "slow"), r.Cache(first)
	offered := r.flood(a, b, 12_000, 1500*time.Millisecond)
	during, cacheAfter := r.Port(first.Daemon, "slow"), r.Cache(first)
	for name, stream := range streams {
		r.OK(stream.Flowing(5))
		result := stream.Stop()
		t.Logf("%s: %v, delayed by %v in the median and at most %v", name, result, median(result.Delays), slices.Max(result.Delays))
		if result.Lost > 0 || slices.Max(result.Delays) > 2*ringTime {
			t.Errorf("the %s frames were held up", name)
		}
	}
	hits, dropped := cacheAfter.Hits-cacheBefore.Hits, during.Drops["queue_full"]-before.Drops["queue_full"]
	t.Logf("of %d frames %d were hits, %d were sent, %d found the queue full and %d waited", offered, hits, during.Sent.Frames-before.Sent.Frames, dropped, during.Queues[0].Frames)
	if hits < uint64(offered) || dropped < uint64(offered)/4 || during.Queues[0].Drops != during.Drops["queue_full"] || during.Queues[0].Frames < 500 {
		t.Error("cached frames did not saturate the NIC")
	}
	for _, bridge := range r.Bridges {
		if port := r.Port(bridge.Daemon, "slow"); port.NeighborLosses > 0 {
			t.Errorf("%s has lost its neighbour", bridge.Name)
		}
		r.noFaults(bridge.Daemon)
	}
	r.waitUntilSentIsTheNICs(atFirst)

	t.Log("frames that would wait too long for their share do not leave late")
	lowly := a.Probe(b.Address, labhost.Tag(1, 7))
	lowly.Size = 1500
	urgent := [][]byte{a.Probe(b.Address, labhost.Tag(7, 0)).Frame(0)}
	try(b.Reach(a, b.Probe(a.Address, lowly.Tags...))).In(r)
	r.BecomesCached(func() { r.floodWith(a, append(urgent, lowly.Frame(0)), 3000, 200*time.Millisecond) }, first)
	r.floodWith(a, urgent, 12_000, 200*time.Millisecond)
	r.floodWith(a, append(slices.Repeat(urgent, 9), lowly.Frame(0)), 12_000, 200*time.Millisecond)
	late := a.Probe(b.Address, lowly.Tags...)
	r.OK(a.Send(late.Frame(0)))
	r.floodWith(a, urgent, 8000, 1500*time.Millisecond)
	r.WaitDrops(first.Daemon, "slow", "queue_stale", 1)
	try(a.Reach(b, a.Probe(b.Address, lowly.Tags...))).In(r)
	if len(b.Arrivals(late.Series)) > 0 {
		t.Error("one has")
	}

	t.Log("what waits for a port that closes does not leave")
	r.flood(a, b, 12_000, 500*time.Millisecond)
	r.OK(first.Daemon.Reload(first.Settings + harness.PortSettings("slow", `role = "access"; edge = false`)))
	r.WaitDrops(first.Daemon, "slow", "port_closed", 500)
}

// slowSent is what the first bridge, and what its slow NIC, count as sent.
type slowSent struct{ port, nic uint64 }

func (r *rig) slowSent() slowSent {
	first := r.Bridges[0]
	return slowSent{port: r.Port(first.Daemon, "slow").Sent.Frames, nic: try(netconf.Counters(first.Box.Interface("slow"))).In(r).TxPackets}
}

func (r *rig) waitUntilSentIsTheNICs(since slowSent) {
	until(r, "the port's count to be the NIC's", func() (slowSent, bool) {
		now := r.slowSent()
		sent, nic := now.port-since.port, now.nic-since.nic
		return slowSent{sent, nic}, sent < nic+nic/50 && nic < sent+nic/50
	})
}
