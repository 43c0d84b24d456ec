package netns

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

// withHosts builds bridges in a row with more hosts on the first and the last.
// Each entry is a port's name and its settings; names that start with "far" are on the last.
func (r *rig) withHosts(bridges int, top string, ports ...string) map[string]*labhost.Host {
	r.Helper()
	r.Lay(topology.Mesh(bridges), testbed.Plan{})
	hosts, plan := map[string]*labhost.Host{}, testbed.Plan{Settings: map[string]string{"": top}}
	for pair := range slices.Chunk(ports, 2) {
		b := r.Bridges[0]
		if len(pair[0]) >= 3 && pair[0][:3] == "far" {
			b = r.Bridges[bridges-1]
		}
		hosts[pair[0]] = r.AddHost(b, pair[0])
		plan.Settings[b.Name] += harness.EdgePort(pair[0], pair[1])
	}
	r.OK(r.Start(plan), r.Settle())
	return hosts
}

// audience sends one frame and describes who gets it, and with which tags. The
// broadcasts that mark the end come from the first bridge's own host, through every port.
func (r *rig) audience(hosts map[string]*labhost.Host, sender string, probe labhost.Probe, wanted string) {
	r.Helper()
	r.OK(hosts[sender].Send(probe.Frame(0)))
	describe := func() (string, bool) {
		var got []string
		for name, h := range hosts {
			for _, arrival := range h.Arrivals(probe.Series) {
				_, end := ether.Network(arrival.Frame)
				if tags := arrival.Frame[ether.TypeOffset : end-2]; len(tags) > 0 {
					name += fmt.Sprintf(":%x", tags)
				}
				got = append(got, name)
			}
		}
		slices.Sort(got)
		return fmt.Sprint(got), fmt.Sprint(got) == "["+wanted+"]"
	}
	until(r, wanted, describe)
	for range 3 {
		r.OK(r.Bridges[0].Host.Greet(r.Bridges[len(r.Bridges)-1].Host))
	}
	if got, same := describe(); !same {
		r.Errorf("a frame from %s reached %s, want %s", sender, got, wanted)
	}
}

func TestVLANsAreIsolatedAcrossTheIsland(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(3, "", "red", "pvid = 10", "blue", "pvid = 20", "farred", "pvid = 10", "farblue", "pvid = 20",
		"fartrunk", `tagged = [10, "30-40"]`, "farhybrid", "pvid = 20; tagged = [10]", "farany", "")
	broadcast := func(sender, wanted string, tags ...uint32) {
		r.Helper()
		r.audience(hosts, sender, hosts[sender].Probe(ether.Broadcast, tags...), wanted)
	}
	broadcast("red", "farany:8100000a farhybrid:8100000a farred fartrunk:8100000a")
	broadcast("blue", "farany:81000014 farblue farhybrid")
	broadcast("red", "farany:8100b00a farhybrid:8100b00a farred fartrunk:8100b00a", 0x8100_b000)
	broadcast("fartrunk", "farany:8100000a farhybrid:8100000a farred red", labhost.Tag(0, 10))
	broadcast("fartrunk", "farany:81000023", labhost.Tag(0, 35))
	broadcast("blue", "farany:8100001488a8000581000006 farblue:88a8000581000006 farhybrid:88a8000581000006", 0x88a8_0005, 0x8100_0006)
	broadcast("red", "", labhost.Tag(0, 20))
	broadcast("fartrunk", "")
	broadcast("farany", "")
	r.WaitDrops(r.Bridges[0].Daemon, "red", "vlan", 1)

	// One address is in two VLANs, in two places.
	for _, name := range []string{"farred", "farblue"} {
		probe := hosts[name].Probe(ether.Broadcast)
		probe.From = stranger
		try(hosts[name].Reach(hosts[name[3:]], probe)).In(r)
	}
	r.audience(hosts, "red", hosts["red"].Probe(stranger), "farred")
	r.audience(hosts, "blue", hosts["blue"].Probe(stranger), "farblue")
}

func TestIsolatedPortsReachOnlyOthers(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "guest", "isolated = true", "guest2", "isolated = true", "farguest", "isolated = true", "fargateway", "")
	r.audience(hosts, "farguest", hosts["farguest"].Probe(ether.Broadcast), "fargateway")
	r.audience(hosts, "guest", hosts["guest"].Probe(ether.Broadcast), "fargateway")
	r.audience(hosts, "guest", hosts["guest"].Probe(hosts["farguest"].Address), "")
	r.audience(hosts, "fargateway", hosts["fargateway"].Probe(ether.Broadcast), "farguest guest guest2")
	r.WaitDrops(r.Bridges[1].Daemon, "eth1", "isolated", 1)
}

func TestAMirrorPortGetsBothDirections(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "watched", "", "other", "", "far", "", "tap", `mirror = ["watched"]`)
	r.OK(hosts["watched"].Greet(hosts["far"]), hosts["other"].Greet(hosts["far"]))
	r.audience(hosts, "watched", hosts["watched"].Probe(hosts["far"].Address), "far tap")
	r.audience(hosts, "far", hosts["far"].Probe(hosts["watched"].Address), "tap watched")
	r.audience(hosts, "far", hosts["far"].Probe(hosts["other"].Address), "other")
	r.audience(hosts, "tap", hosts["tap"].Probe(ether.Broadcast), "")
}

func (r *rig) stations(d *lab.Daemon, match func(api.Station) bool) int {
	r.Helper()
	return len(slices.DeleteFunc(try(lab.Ask(d, rpc.GetFDB)).In(r).Stations, func(s api.Station) bool { return !match(s) }))
}

func TestStaticEntriesFlushAndAgeing(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, `static = [{ address = "0A00.0000.0001", port = "pinned" }]`+"\n", "pinned", "", "other", "", "sender", "")
	b, learned := r.Bridges[0], hosts["other"].Probe(ether.Broadcast)
	for _, learned.From = range []ether.Addr{stranger, stranger + 1} {
		try(hosts["other"].Reach(hosts["sender"], learned)).In(r)
		learned.Series += 1000
	}
	r.audience(hosts, "sender", hosts["sender"].Probe(stranger), "pinned")
	r.audience(hosts, "sender", hosts["sender"].Probe(stranger+1), "other")
	r.Contains(try(b.Daemon.Command("fdb", "flush", "other")).In(r), "Forgot")
	r.audience(hosts, "sender", hosts["sender"].Probe(stranger+1), "other pinned")
	try(b.Daemon.Command("fdb", "flush")).In(r)
	r.audience(hosts, "sender", hosts["sender"].Probe(stranger), "pinned")

	try(hosts["other"].Reach(hosts["sender"], learned)).In(r)
	r.OK(b.Daemon.Reload("fdb.ageing_time = 1\n" + b.Settings))
	until(r, "only the static entry", func() (int, bool) {
		left := r.stations(b.Daemon, func(s api.Station) bool { return s.Address == stranger || s.Address == stranger+1 })
		return left, left == 1
	})
}

func manySources(to ether.Addr, count int) [][]byte {
	frames := make([][]byte, count)
	for i := range frames {
		frames[i] = append(ether.AppendHeader(nil, to, stranger+ether.Addr(i), 0x88b7), make([]byte, 46)...)
	}
	return frames
}

func TestLearnLimitAndFloodLimit(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(1, "", "few", "learn_limit = 5", "calm", "flood_limit = 100")
	d, receiver := r.Bridges[0].Daemon, r.Bridges[0].Host
	for _, frame := range manySources(ether.Broadcast, 20) {
		r.OK(hosts["few"].Send(frame))
	}
	r.WaitDrops(d, "few", "learn_limit", 15)
	if learned := r.stations(d, func(s api.Station) bool { return s.Port == "few" }); learned != 5 {
		t.Errorf("%d stations were learned", learned)
	}

	until(r, "a known receiver", func() (int, bool) {
		r.OK(receiver.Send(receiver.Probe(ether.Broadcast).Frame(0)))
		known := r.stations(d, func(s api.Station) bool { return s.Address == receiver.Address })
		return known, known == 1
	})
	flood, unicast, start := hosts["calm"].Probe(ether.Broadcast), hosts["calm"].Probe(receiver.Address), time.Now()
	for i := range uint32(500) {
		r.OK(hosts["calm"].Send(flood.Frame(i)), hosts["calm"].Send(unicast.Frame(i)))
	}
	until(r, "every unicast frame", func() (int, bool) { n := len(receiver.Arrivals(unicast.Series)); return n, n == 500 })
	if passed, allowed := len(receiver.Arrivals(flood.Series)), 11+int(100*time.Since(start).Seconds()); passed == 0 || passed > allowed {
		t.Errorf("%d broadcasts passed, of %d allowed", passed, allowed)
	}
}

func TestAMillionSourcesLeaveOtherStationsInTheTable(t *testing.T) {
	r := slowRig(t)
	// The race detector would make this take minutes. Package fdb tests eviction under it.
	r.Binary = try(procs.Compile(t.TempDir(), false)).In(r)
	const capacity = 50_000
	hosts := r.withHosts(2, fmt.Sprintf("fdb.capacity = %d\n", capacity), "noisy", "", "quiet", "")
	probe := hosts["quiet"].Probe(ether.Broadcast)
	probe.From = 0x0e00_0000_0001
	try(hosts["quiet"].Reach(r.Bridges[1].Host, probe)).In(r)
	var early procs.Usage
	d, sent := r.Bridges[0].Daemon, 0
	for frames := range slices.Chunk(manySources(ether.Broadcast, 1_000_000), 1000) {
		for _, frame := range frames {
			r.OK(hosts["noisy"].Send(frame))
		}
		// Keeping in step with the daemon makes sure that it sees them all.
		sent += len(frames)
		until(r, "the frames received", func() (uint64, bool) { n := r.Port(d, "noisy").Received.Frames; return n, n >= uint64(sent) })
		if sent == 4*capacity {
			early = try(procs.UsageOf(d.Process)).In(r)
		}
	}
	for _, b := range r.Bridges {
		status := r.Status(b.Daemon)
		if r.stations(b.Daemon, func(s api.Station) bool { return s.Address == probe.From }) != 1 || status.Stations != capacity || status.FDBEvictions < 500_000 {
			t.Errorf("%s has lost the quiet station, or has %d stations after %d evictions", b.Name, status.Stations, status.FDBEvictions)
		}
	}
	t.Logf("resident memory: %d MB after 200,000 addresses, %d MB after a million and a listing", early.Memory>>20, try(procs.UsageOf(d.Process)).In(r).Memory>>20)
}

func TestUrgentFramesPassAFloodedPort(t *testing.T) {
	for _, limit := range []string{"rate", "a queue that pushes back"} {
		t.Run(limit, func(t *testing.T) {
			r := newRig(t)
			hosts := r.withHosts(1, "", "bulk", "", "slow", map[string]string{"rate": `rate = "100mbit"`}[limit], "other", "")
			b, slow := r.Bridges[0], hosts["slow"]
			if limit != "rate" {
				r.OK(netconf.Limit(b.Box.Interface("slow"), 100e6, 1<<20))
			}
			r.OK(hosts["bulk"].Greet(slow), b.Host.Greet(slow), b.Host.Greet(hosts["other"]))
			urgent, beside := r.Stream(b.Host, slow, b.Host.Probe(slow.Address, labhost.Tag(6, 0))), r.Stream(b.Host, hosts["other"], b.Host.Probe(hosts["other"].Address))
			bulk, start := append(ether.AppendHeader(nil, slow.Address, hosts["bulk"].Address, 0x88b7), make([]byte, 1486)...), time.Now()
			try(traffic.Blast(hosts["bulk"].Interface, [][]byte{bulk}, 200e6/8/1500, harness.Size(time.Second, 3*time.Second))).In(r)
			for _, stream := range []*labhost.Stream{urgent, beside} {
				r.OK(stream.Flowing(20))
				if result := stream.Stop(); result.Lost > 0 || result.Reordered > 0 {
					t.Error(result)
				}
			}
			port := r.Port(b.Daemon, "slow")
			if rate := float64(port.Sent.Bytes*8) / time.Since(start).Seconds(); port.Queues[0].Drops == 0 || port.Queues[6].Drops > 0 || rate > 105e6 {
				t.Errorf("%.0f bit/s were sent, and the queues are %+v", rate, port.Queues)
			}
		})
	}
}
