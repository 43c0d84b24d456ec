package netns

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

// stockOptmem is net.core.optmem_max before Linux 6.8.
const stockOptmem = 20480

// setOptmem skips the test where the limit is one for all namespaces, unless that has the value already.
func (r *rig) setOptmem(box *lab.Namespace, bytes int) {
	r.Helper()
	const path = "/proc/sys/net/core/optmem_max"
	if box.Do(func() error { return os.WriteFile(path, fmt.Append(nil, bytes), 0) }) == nil {
		return
	}
	if now, _ := os.ReadFile(path); string(now) != fmt.Sprintln(bytes) {
		harness.Skip(r.T, "optmem_max cannot be set for one namespace")
	}
}

func (r *rig) sendsCached(b *labnet.Bridge, from, to *labhost.Host) {
	r.Helper()
	r.OK(from.Greet(to))
	stream := r.Stream(from, to, from.Probe(to.Address))
	r.BecomesCached(func() { r.OK(stream.Flowing(200)) }, b)
	stream.Stop()
}

func TestAPortThatGetsItsRingsKeepsTheCacheUnderTheStockOptmem(t *testing.T) {
	r := sharedRig(t)
	r.Lay(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	r.setOptmem(b.Box, stockOptmem)
	r.OK(r.Start(harness.Settings(r.idleGuests(b, 8))), r.Settle())
	r.Cache(b)
	late := try(labhost.Attach(r.Lab, "ninth guest", &lab.Interface{Box: b.Box, Name: "idle8"})).In(r)
	r.WaitPort(b.Daemon, "idle8", api.KindAccess, api.StateForwarding)
	before := r.rings(b.Daemon)
	until(r, "a ring more", func() (int, bool) {
		try(traffic.Blast(late.Interface, arpRequests(1), 2000, 200*time.Millisecond)).In(r)
		return r.rings(b.Daemon), r.rings(b.Daemon) > before
	})
	r.sendsCached(b, late, b.Host)

	// Each filter must also fit beside the other.
	r.OK(b.Daemon.Reload(b.Settings+"\n[forwarding]\nkernel_cache = false\n"), late.Greet(b.Host), b.Daemon.Reload(b.Settings))
	r.sendsCached(b, late, b.Host)
	r.WaitHealthy(b.Daemon)
}

func TestARefusedCacheProgramIsNamedAndTriedAgain(t *testing.T) {
	r := sharedRig(t)
	r.Lay(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	r.setOptmem(b.Box, 4096)
	second := r.AddHost(b, "second")
	r.OK(r.Start(harness.Settings(harness.EdgePort("second", ""))), r.Settle(), second.Greet(b.Host))
	r.Cache(b)
	r.WaitNote(b.Daemon, "second has no kernel cache for arriving frames")
	r.setOptmem(b.Box, stockOptmem)
	r.sendsCached(b, second, b.Host)
	r.WaitHealthy(b.Daemon)
}

// The sender has a large MTU, is told a large MSS and finishes its frames. So they are like those that thunderbolt-net delivers.
func TestOversizedTCPIsSegmentedForThePortThatItLeavesBy(t *testing.T) {
	t.Parallel()
	for _, bridges := range []int{1, 2} {
		for _, isCached := range []bool{true, false} {
			t.Run(fmt.Sprint(bridges, " bridges, cache ", isCached), func(t *testing.T) {
				r := sharedRig(t)
				r.WithoutCache = r.WithoutCache || !isCached
				hosts := r.withHosts(bridges, "", "fat", "mtu = 65000", "far", "")
				sender, guest, last := hosts["fat"], hosts["far"], r.Bridges[bridges-1]
				r.OK(netconf.SetMTU(sender.Interface, 65000), netconf.DisableOffloads(sender.Interface), netconf.DisableOffloads(last.Box.Interface("far")))
				r.IP(guest.Box, fmt.Sprintf("route add %v dev eth0 advmss 20000", sender.IPv4), fmt.Sprintf("route add %v dev eth0 advmss 20000", sender.IPv6))
				oversized := r.Record(r.Bridges[0].Box.Interface("fat"), func(frame []byte) bool { return len(frame) > 10_000 })
				r.Transfer(sender.Box, guest.Box, guest.IPv4, 2*harness.Megabyte)
				r.Transfer(sender.Box, guest.Box, guest.IPv6, 2*harness.Megabyte)
				r.WaitFrames(oversized, 10)
				if drops := r.Port(last.Daemon, "far").Drops; drops["too_big"]+drops["offload"] > 0 {
					t.Error(drops)
				}
			})
		}
	}
}

func TestALinkWhoseNICsGiveEveryFrameAPriorityTagIsCore(t *testing.T) {
	t.Parallel()
	for _, isCached := range []bool{true, false} {
		t.Run(fmt.Sprint("cache ", isCached), func(t *testing.T) {
			r := sharedRig(t)
			r.WithoutCache = r.WithoutCache || !isCached
			plan := testbed.Plan{Wiring: switches.Repeated}
			r.Lay(topology.Mesh(2), plan)
			link, a, b := r.Links[0], r.Bridges[0], r.Bridges[1]
			switches.RepeaterOf(link).SetFault(func(_, _ int, frame []byte) []byte {
				return slices.Concat(frame[:ether.TypeOffset], []byte{0x81, 0, 3 << 5, 0}, frame[ether.TypeOffset:])
			})
			r.OK(r.Start(plan))
			r.WaitPort(b.Daemon, link.Ends[1].Name, api.KindCore, api.StateForwarding)
			r.OK(r.Settle(), a.Host.Greet(b.Host))
			r.BroadcastsArriveOnce(r.Hosts())

			aliased := r.Record(link.Ends[1], func(frame []byte) bool {
				return labnet.IsAliased(slices.Concat(frame[:ether.TypeOffset], frame[ether.TypeOffset+ether.TagLen:]), link.Ends[0])
			})
			for _, tags := range [][]uint32{nil, {labhost.Tag(5, 7)}} {
				try(b.Host.Reach(a.Host, b.Host.Probe(a.Host.Address, tags...))).In(r)
				probe := a.Host.Probe(b.Host.Address, tags...)
				stream := r.Stream(a.Host, b.Host, probe)
				r.WaitFrames(aliased, aliased.Count()+100)
				if isCached {
					r.BecomesCached(func() { r.OK(stream.Flowing(100)) }, b)
				}
				r.OK(stream.Flowing(50))
				stream.Stop()
				for _, arrival := range b.Host.Arrivals(probe.Series) {
					if !slices.Equal(arrival.Frame, probe.Frame(arrival.Sequence)) {
						t.Fatalf("a frame arrived as %x", arrival.Frame)
					}
				}
			}
			r.Transfer(a.Host.Box, b.Host.Box, b.Host.IPv4, harness.Megabyte)
		})
	}
}

// A virtual function that only pretends to be promiscuous delivers the groups in this list.
func TestAPortJoinsTheGroupsOfBridgesWhileItIsOne(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	groups := []string{ether.BridgeGroup.String(), ether.NearestBridge.String(), ether.PerVLANGroup.String(), wire.FloodAddress.String()}
	joined := func() string { return try(b.Box.Run("ip", "maddr", "show", "dev", labnet.HostPort)).In(r) }
	r.Contains(joined(), groups...)
	b.Daemon.Kill()
	until(r, "no groups of ours", func() (string, bool) { return joined(), len(harness.Lacking(joined(), groups...)) == len(groups) })
}
