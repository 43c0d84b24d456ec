package netns

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/cache"
	"bridged/internal/counters"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

// cachedRig is a sharedRig whose daemons have the cache in any run.
func cachedRig(t *testing.T, programs ...string) *rig {
	t.Helper()
	r := sharedRig(t, programs...)
	r.WithoutCache = false
	return r
}

// cachedStream returns once a stream's frames are hits at each of some bridges.
func (r *rig) cachedStream(from, to *labhost.Host, probe labhost.Probe, through ...*labnet.Bridge) *labhost.Stream {
	r.Helper()
	r.OK(from.Greet(to))
	stream := r.Stream(from, to, probe)
	r.BecomesCached(func() { r.OK(stream.Flowing(50)) }, through...)
	return stream
}

// silence keeps the hosts from sending anything of their own.
func (r *rig) silence(hosts ...*labhost.Host) {
	for _, h := range hosts {
		r.OK(netconf.Sysctl(h.Box, "ipv6/conf/eth0/disable_ipv6", "1"))
	}
}

func TestTheCacheCarriesTCPBetweenHostsAndBoxes(t *testing.T) {
	r := cachedRig(t)
	a, b := r.Line(3, harness.Settings(`tap = "br0"`))
	first, last := r.Bridges[0], r.Bridges[2]
	var boxes [2]netip.Addr
	for i, bridge := range []*labnet.Bridge{first, last} {
		boxes[i] = netip.AddrFrom4([4]byte{192, 0, 2, byte(200 + i)})
		r.OK(bridge.Box.Interface("br0").AddAddress(netip.PrefixFrom(boxes[i], 24)))
	}
	const size = 10 * harness.Megabyte
	r.BecomesCached(func() { r.Transfer(a.Box, b.Box, b.IPv6, size) }, r.Bridges...)
	r.BecomesCached(func() { r.Transfer(first.Box, last.Box, boxes[1], size) }, r.Bridges...)
	r.BecomesCached(func() { r.Transfer(a.Box, first.Box, boxes[0], size) }, first)
	r.BecomesCached(func() { r.Transfer(last.Box, a.Box, a.IPv4, size) }, r.Bridges...)
	for _, port := range r.Cache(first).Ports {
		if port.Received == 0 || port.Sent == 0 || port.NotReceived+port.NotSent != "" {
			t.Errorf("%+v", port)
		}
	}
	r.Contains(try(first.Daemon.Command("show", "cache")).In(r), "Kernel cache on", "of 65535", " new", "PORT RECEIVED SENT NOT CACHED")
	r.Contains(try(first.Daemon.Command("show", "status")).In(r), "Kernel cache on", "no problems")
}

func TestCachedFramesCountLikeAnyOthers(t *testing.T) {
	r := cachedRig(t)
	a, b := r.Line(3, testbed.Plan{Settings: map[string]string{
		"b1": harness.PortSettings(labnet.HostPort, "tagged = [10]; bpdu_filter = true"),
		"b3": harness.PortSettings(labnet.HostPort, "pvid = 10; bpdu_filter = true"),
	}})
	r.silence(a, b)
	there, back := a.Probe(b.Address, labhost.Tag(5, 10)), b.Probe(a.Address)
	there.Size = 700
	try(b.Reach(a, back)).In(r)
	type figures struct{ port, nic [2]counters.Traffic }
	read := func(bridge *labnet.Bridge) (f figures) {
		port, nic := r.Port(bridge.Daemon, labnet.HostPort), try(netconf.Counters(bridge.Box.Interface(labnet.HostPort))).In(r)
		f.port = [2]counters.Traffic{port.Received, port.Sent}
		f.nic = [2]counters.Traffic{{Frames: nic.RxPackets, Bytes: nic.RxBytes}, {Frames: nic.TxPackets, Bytes: nic.TxBytes}}
		return f
	}
	send := func() {
		try(traffic.Blast(a.Interface, [][]byte{there.Frame(0)}, 5000, 100*time.Millisecond)).In(r)
		try(traffic.Blast(b.Interface, [][]byte{back.Frame(0)}, 5000, 100*time.Millisecond)).In(r)
	}
	r.BecomesCached(send, r.Bridges...)
	first, last := r.Bridges[0], r.Bridges[2]
	until(r, "the NICs' counts", func() (differences []string, same bool) {
		before, aliasedBefore := [2]figures{read(first), read(last)}, r.Port(r.Bridges[1].Daemon, "eth2").AliasedFrames
		send()
		for i, after := range [2]figures{read(first), read(last)} {
			for way := range 2 {
				frames := after.nic[way].Frames - before[i].nic[way].Frames
				bytes := after.nic[way].Bytes - before[i].nic[way].Bytes
				if i == 0 && way == 1 {
					bytes += frames * ether.TagLen // a veth does not count a tag that it is given beside the frame
				}
				want := counters.Traffic{Frames: before[i].port[way].Frames + frames, Bytes: before[i].port[way].Bytes + bytes}
				if after.port[way] != want || frames < 100 {
					differences = append(differences, fmt.Sprint(after.port[way], " for ", want))
				}
			}
		}
		aliased := r.Port(r.Bridges[1].Daemon, "eth2").AliasedFrames
		if sent := read(last).nic[1].Frames - before[1].nic[1].Frames; aliased.Sent-aliasedBefore.Sent != sent {
			differences = append(differences, fmt.Sprint(aliased, " aliased after ", aliasedBefore, " and ", sent))
		}
		return differences, differences == nil
	})
	doc := r.Cache(r.Bridges[1])
	_, page := r.fetch(r.Bridges[1].Box, "/metrics")
	r.Contains(page, "bridged_cache_on 1", "bridged_cache_capacity 65535", fmt.Sprint("bridged_cache_hits_total ", doc.Hits),
		fmt.Sprintf(`bridged_cache_misses_total{reason="new"} %d`, doc.Misses["new"]), "bridged_cache_entries 2")
	// Only the tagged frames have this priority.
	if urgent := r.valueIn(page, `bridged_forwarded_frames_total{pcp="5",way="balanced"}`); urgent < float64(doc.Hits)/3 {
		t.Errorf("%v urgent frames were forwarded, among %d hits", urgent, doc.Hits)
	}
}

func TestNoFrameIsLostOrDoubledAsCacheEntriesComeAndGo(t *testing.T) {
	r := newRig(t)
	r.WithoutCache = false
	a, b := r.Line(3, testbed.Plan{})
	r.OK(a.Greet(b))
	stream := try(a.Stream(b, a.Probe(b.Address), 100*time.Microsecond)).In(r)
	for round := range 12 {
		bridge := r.Bridges[round%3]
		r.WaitHits(bridge)
		switch round % 4 {
		case 0:
			try(bridge.Daemon.Command("capture", "eth1", "--count=20")).In(r)
		case 1:
			r.OK(bridge.Daemon.Reload("forwarding.kernel_cache = false\n"+bridge.Settings), stream.Flowing(50), bridge.Daemon.Reload(bridge.Settings))
		case 2:
			r.OK(bridge.Daemon.Reload(bridge.Settings+harness.PortSettings("*", `rate = "10gbit"`)), stream.Flowing(50), bridge.Daemon.Reload(bridge.Settings))
		default:
			r.SetAliases(bridge, false)
			r.OK(stream.Flowing(50))
			r.SetAliases(bridge, true)
		}
	}
	r.WaitHits(r.Bridges...)
	r.OK(stream.Flowing(50))
	result := stream.Stop()
	t.Log(result)
	if result.Lost > 0 || result.Duplicates > 0 {
		t.Error("the stream was disturbed")
	}
}

func TestLeasesAndOtherPortsCostTheCacheNothing(t *testing.T) {
	r := cachedRig(t)
	a, b := r.Line(2, harness.Settings(harness.EdgePort("guest*", "")))
	bridge := r.Bridges[0]
	stream := r.cachedStream(a, b, a.Probe(b.Address), r.Bridges...)
	unicastMisses := func() uint64 {
		doc := r.Cache(bridge)
		return harness.Misses(doc) - doc.Misses["flooded"]
	}
	before := unicastMisses()
	for i := range 3 {
		port := bridge.Box.Interface(fmt.Sprint("guest", i))
		try(labhost.Attach(r.Lab, "guest", &port)).In(r)
		r.WaitPort(bridge.Daemon, port.Name, api.KindAccess, api.StateForwarding)
		r.OK(netconf.Delete(port), stream.Flowing(400))
	}
	if misses := unicastMisses() - before; misses > 0 {
		t.Errorf("%d misses", misses)
	}
}

func TestStationsWithCachedFramesDoNotAge(t *testing.T) {
	r := cachedRig(t)
	a, b := r.Line(2, harness.Settings("fdb.ageing_time = 1\n"))
	r.silence(a, b)
	back := r.Stream(b, a, b.Probe(a.Address))
	r.cachedStream(a, b, a.Probe(b.Address), r.Bridges...)
	before := r.Cache(r.Bridges[1])
	// Asking the daemon would refresh them too.
	r.OK(back.Flowing(3500))
	if after := r.Cache(r.Bridges[1]); after.Misses["new"] > before.Misses["new"] {
		t.Errorf("the misses rose from %v to %v", before.Misses, after.Misses)
	}
	back.Stop()
	until(r, "the silent station gone", func() (api.FDB, bool) {
		doc := try(lab.Ask(r.Bridges[1].Daemon, rpc.GetFDB)).In(r)
		return doc, len(doc.Stations) == 1
	})
}

func TestAFullCacheLeavesTheRestToTheDaemon(t *testing.T) {
	const sources, destinations = 270, 270
	r := newRig(t)
	r.WithoutCache = false
	a, b := r.Line(1, testbed.Plan{})
	bridge := r.Bridges[0]
	r.OK(a.Greet(b))
	frame := func(to, from ether.Addr) []byte {
		return append(ether.AppendHeader(nil, to, from, 0x88b7), make([]byte, 46)...)
	}
	var all [][]byte
	for to := range ether.Addr(destinations) {
		r.OK(b.Send(frame(a.Address, 0x0e00_0000_0000+to)))
		for from := range ether.Addr(sources) {
			all = append(all, frame(0x0e00_0000_0000+to, 0x0a00_0000_0000+from))
		}
	}
	b.StopListening()
	doc := until(r, "a full cache", func() (api.Cache, bool) {
		try(traffic.Blast(a.Interface, all, 0, time.Second)).In(r)
		doc := r.Cache(bridge)
		return doc, doc.Misses["full"] > 1000 && doc.Entries > cache.Capacity*99/100
	})
	if doc.Entries > doc.Capacity {
		t.Errorf("%d entries", doc.Entries)
	}
	// Every pair arrives, with an entry or without.
	r.Drain(a, b)
	b.StopListening()
	arrived := r.Record(b.Interface, func(frame []byte) bool { return ether.TypeOf(frame) == 0x88b7 })
	for first := 0; first < len(all); first += sources {
		for _, frame := range all[first : first+sources] {
			r.OK(a.Send(frame))
		}
		until(r, "all frames", func() (int, bool) { return arrived.Count(), arrived.Count() == first+sources })
	}
	r.WaitHealthy(bridge.Daemon)
}

func TestTheCacheSaysWhyFramesMiss(t *testing.T) {
	r := cachedRig(t, "tc")
	a, b := r.Line(2, testbed.Plan{})
	bridge := r.Bridges[0]
	r.cachedStream(a, b, a.Probe(b.Address), r.Bridges...)
	shows := func(reason, words string) {
		r.Helper()
		r.WaitMisses(bridge, reason)
		r.Contains(try(bridge.Daemon.Command("show", "cache")).In(r), words)
	}
	r.OK(bridge.Daemon.Reload(bridge.Settings + harness.PortSettings("eth1", `rate = "100mbit"`)))
	shows("shaped", "leaving frames: it has a rate")
	r.OK(bridge.Daemon.Reload(bridge.Settings), netconf.TC(bridge.Box, "qdisc add dev eth1 root handle 1: tbf rate 1gbit burst 100000 limit 100000"))
	shows("interface", "leaving frames: it has a qdisc of your own")
	r.OK(netconf.TC(bridge.Box, "qdisc del dev eth1 root"))
	r.WaitHits(bridge)
	r.addFilter(bridge.Box, "dev host ingress prio 1", "1,6 0 0 4294967295")
	shows("interface", "arriving frames: a TCX program or a tc filter")
	r.OK(netconf.TC(bridge.Box, "filter del dev host ingress prio 1"))
	r.WaitHits(bridge)
	r.SetAliases(bridge, false)
	shows("wrapped", " wrapped")
	r.SetAliases(bridge, true)
	r.WaitHits(bridge)
	if _, refusal := r.reserve(bridge, r.Bridges[1], "10M", 0); refusal != "" {
		t.Fatal(refusal)
	}
	shows("reserved", " reserved")
	r.WaitHits(r.Bridges[1])
}

func TestWithoutThePrivilegeTheCacheIsOffOrTheStartRefused(t *testing.T) {
	r := cachedRig(t, "setpriv")
	r.Lay(topology.Mesh(1), testbed.Plan{})
	bridge := r.Bridges[0]
	second := r.AddHost(bridge, "second")
	lacking := r.Dir + "/lacking"
	r.OK(os.WriteFile(lacking, fmt.Appendf(nil, "#!/bin/sh\nexec setpriv --bounding-set=-bpf,-sys_admin --pdeathsig=KILL %s \"$@\"\n", harness.Binary), 0o755))
	before := r.Describe(bridge.Box.Interface("second"))
	ports := harness.EdgePort(labnet.HostPort, "") + harness.EdgePort("second", "")
	_, err := bridge.Box.StartDaemonFrom(lacking, "forwarding.kernel_cache = true\n"+ports)
	r.Contains(fmt.Sprint(err), "kernel_cache is true, but", "CAP_BPF", `set it to "auto"`)
	if after := r.Describe(bridge.Box.Interface("second")); after != before {
		t.Errorf("%s became %s", before, after)
	}

	d := try(bridge.Box.StartDaemonFrom(lacking, ports)).In(r)
	r.OK(bridge.Host.Greet(second))
	r.Contains(try(d.Command("show", "status")).In(r), "Kernel cache off: the daemon may not load BPF programs", "no problems")
	r.Contains(fmt.Sprint(d.Reload("forwarding.kernel_cache = true\n"+ports)), "CAP_BPF", "nothing was changed")
	r.OK(d.Reload("forwarding.kernel_cache = false\n" + ports))
	if text := try(d.Command("show", "cache")).In(r); strings.Join(strings.Fields(text), " ") != "Kernel cache off: kernel_cache is false" {
		t.Error(text)
	}
}

// waitExpress loads a port until the daemon has given it the cache's program by TCX.
func (r *rig) waitExpress(port lab.Interface, from, to *labhost.Host) {
	r.Helper()
	query := link.QueryOptions{Target: try(port.Link()).In(r).Attrs().Index, Attach: ebpf.AttachTCXIngress}
	until(r, "a TCX program on "+port.Name, func() (count int, found bool) {
		try(traffic.Blast(from.Interface, [][]byte{from.Probe(to.Address).Frame(0)}, 20_000, 200*time.Millisecond)).In(r)
		err := port.Box.Do(func() error {
			programs, err := link.QueryPrograms(query)
			if err == nil {
				count = len(programs.Programs)
			}
			return err
		})
		if err != nil {
			harness.Skip(r.T, "no TCX: %v", err)
		}
		return count, count > 0
	})
}

// GRE would take the finisher, were it to go on through the port's filters.
func TestABusyPortsCachedFramesGoNoFurtherThanItsProgram(t *testing.T) {
	const count = 100
	r := newThreeHosts(t, "")
	r.waitExpress(r.bridge.Box.Interface(labnet.HostPort), r.a, r.b)
	gre := append(ether.AppendHeader(nil, r.b.Address, r.a.Address, ether.TypeIPv4), 0x45, 0, 0, 46, 0, 0, 0, 0, 1, byte(inet.GRE))
	gre = append(gre, make([]byte, 36)...)
	arrived := r.Record(r.b.Interface, func(frame []byte) bool { return bytes.Equal(frame, gre) })
	before := r.Cache(r.bridge).Hits
	for i := range count {
		r.OK(r.a.Send(gre))
		r.WaitFrames(arrived, i+1)
	}
	r.nextFrame(r.b)
	if hits := r.Cache(r.bridge).Hits - before; arrived.Count() != count || hits < count/2 {
		t.Errorf("%d of %d frames arrived, after %d hits", arrived.Count(), count, hits)
	}
	r.WaitHealthy(r.bridge.Daemon)
}
