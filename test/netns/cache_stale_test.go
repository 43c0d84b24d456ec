package netns

import (
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/counters"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/traffic"
)

// threeHosts is one bridge on which frames from a to b are cached.
type threeHosts struct {
	*rig
	bridge   *labnet.Bridge
	a, b, c  *labhost.Host
	settings string
}

func newThreeHosts(t *testing.T, keys string) *threeHosts {
	r := &threeHosts{rig: cachedRig(t)}
	plan := harness.Settings(harness.EdgePort("[hp]*", keys))
	r.Lay(topology.Mesh(1), plan)
	r.bridge = r.Bridges[0]
	r.a, r.b, r.c = r.bridge.Host, r.AddHost(r.bridge, "pb"), r.AddHost(r.bridge, "pc")
	r.silence(r.a, r.b, r.c)
	r.OK(r.Start(plan), r.Settle(), r.a.Greet(r.c))
	r.settings = r.bridge.Settings
	r.cachedStream(r.a, r.b, r.a.Probe(r.b.Address), r.bridge).Stop()
	return r
}

// nextFrame says how often the next frame from a to b's address reaches b and c.
func (r *threeHosts) nextFrame(witnesses ...*labhost.Host) []int {
	return r.Copies(r.a, r.a.Probe(r.b.Address), []*labhost.Host{r.b, r.c}, witnesses)
}

func TestChangesOutdateTheCacheAtOnce(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		keys   string
		change func(*threeHosts) (witnesses []*labhost.Host)
		want   []int
	}{
		"nothing": {want: []int{1, 0}, change: func(r *threeHosts) []*labhost.Host { return []*labhost.Host{r.b, r.c} }},
		"a move": {want: []int{0, 1}, change: func(r *threeHosts) []*labhost.Host {
			moved := r.c.Probe(r.a.Address)
			moved.From = r.b.Address
			try(r.c.Reach(r.a, moved)).In(r)
			return []*labhost.Host{r.b, r.c}
		}},
		"a flush": {want: []int{1, 1}, change: func(r *threeHosts) []*labhost.Host {
			try(r.bridge.Daemon.Command("fdb", "flush", "pb")).In(r)
			return []*labhost.Host{r.b, r.c}
		}},
		"another VLAN": {keys: "pvid = 10", want: []int{0, 1}, change: func(r *threeHosts) []*labhost.Host {
			r.OK(r.bridge.Daemon.Reload(r.settings + harness.PortSettings("pb", "pvid = 20")))
			return []*labhost.Host{r.c}
		}},
		"isolation": {want: []int{0, 0}, change: func(r *threeHosts) []*labhost.Host {
			r.OK(r.bridge.Daemon.Reload(r.settings + harness.PortSettings("pb", "isolated = true") + harness.PortSettings(labnet.HostPort, "isolated = true")))
			return []*labhost.Host{r.c}
		}},
		"a mirror": {want: []int{1, 1}, change: func(r *threeHosts) []*labhost.Host {
			r.OK(r.bridge.Daemon.Reload(r.settings + harness.PortSettings("pc", `mirror = "pb"`)))
			return []*labhost.Host{r.b, r.c}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newThreeHosts(t, test.keys)
			if got := r.nextFrame(test.change(r)...); !slices.Equal(got, test.want) {
				t.Errorf("the next frame arrived %v times, want %v", got, test.want)
			}
		})
	}
}

func TestACaptureSeesFramesThatWereCached(t *testing.T) {
	r := newThreeHosts(t, "")
	for _, port := range []string{labnet.HostPort, "pb"} {
		stream := r.cachedStream(r.a, r.b, r.a.Probe(r.b.Address), r.bridge)
		capture := try(r.bridge.Box.Start(nil, harness.Binary, "capture", port, "--socket", r.bridge.Daemon.Socket)).In(r)
		until(r.rig, "the capture", func() (api.Cache, bool) {
			doc := r.Cache(r.bridge)
			return doc, slices.ContainsFunc(doc.Ports, func(p counters.CachePort) bool { return p.NotSent == "it is being captured" })
		})
		before := r.Cache(r.bridge).Hits
		r.OK(stream.Flowing(50))
		if hits := r.Cache(r.bridge).Hits - before; hits > 0 {
			t.Errorf("%d frames passed the capture on %s", hits, port)
		}
		stream.Stop()
		r.OK(capture.Stop())
		r.Contains(capture.Output(), r.a.Address.String()+" > "+r.b.Address.String())
	}
}

// The root port moves from pb to pc, so pb must close before pc agrees.
func TestAClosedPortForwardsNoCachedFrameOnceTheAgreementHasLeft(t *testing.T) {
	r := newThreeHosts(t, "")
	offer := func(on *labhost.Host, cost uint32) {
		vector := wire.Vector{Root: wire.MakeBridgeID(0, stranger), Cost: cost, Bridge: wire.MakeBridgeID(4096, on.Address), Port: 0x8001}
		times := wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second}
		bpdu := wire.BPDU{Version: 2, Type: wire.BPDURapid, Flags: wire.BPDUDesignated | wire.BPDUProposal, Vector: vector, Times: times}
		r.OK(on.Send(bpdu.Frame(on.Address)))
	}
	offer(r.b, 100)
	until(r.rig, "pb as the root port", func() (string, bool) {
		port := r.Status(r.bridge.Daemon).RootPort
		return port, port == "pb"
	})
	stream := r.cachedStream(r.a, r.b, r.a.Probe(r.b.Address), r.bridge)

	// This frame leaves as soon as the agreement is heard, without a word from the daemon in between.
	late := r.a.Probe(r.b.Address)
	var agreed atomic.Bool
	try(r.c.Open(func(frame []byte) {
		if bpdu, err := wire.ParseBPDU(frame); err == nil && bpdu.Flags.Has(wire.BPDUAgreement) && r.a.Send(late.Frame(0)) == nil {
			agreed.Store(true)
		}
	})).In(r)
	offer(r.b, 100)
	r.OK(stream.Flowing(5))
	offer(r.c, 99)
	until(r.rig, "an agreement", func() (bool, bool) { return agreed.Load(), agreed.Load() })
	r.WaitPort(r.bridge.Daemon, "pb", api.KindAccess, api.StateDiscarding)
	try(r.a.Reach(r.c, r.a.Probe(ether.Broadcast))).In(r)
	if len(r.b.Arrivals(late.Series)) > 0 {
		t.Error("a frame left by the closed port")
	}
}

func TestTheCacheStopsWithItsDaemon(t *testing.T) {
	t.Parallel()
	for name, stop := range map[string]func(*lab.Daemon) error{
		"frozen":  func(d *lab.Daemon) error { return procs.Freeze(d.Process) },
		"killed":  func(d *lab.Daemon) error { d.Kill(); return nil },
		"stopped": func(d *lab.Daemon) error { return d.Stop() },
	} {
		t.Run(name, func(t *testing.T) {
			r := newThreeHosts(t, "")
			r.cachedStream(r.a, r.b, r.a.Probe(r.b.Address), r.bridge)
			r.OK(stop(r.bridge.Daemon), r.Sleep(forward.Lease))
			probe := r.a.Probe(r.b.Address)
			try(traffic.Blast(r.a.Interface, [][]byte{probe.Frame(0)}, 1000, 200*time.Millisecond)).In(r)
			if late := len(r.b.Arrivals(probe.Series)); late > 0 {
				t.Errorf("%d frames were forwarded after the lease", late)
			}
		})
	}
}

func TestARemovedCacheFilterCostsAFrameThatIsCounted(t *testing.T) {
	r := newThreeHosts(t, "")
	harness.Need(t, "tc")
	probe := r.a.Probe(r.b.Address)
	const count = 20
	// The daemon cannot mend it, so the sockets' filter must notice.
	r.WhileFrozen(r.bridge.Daemon, func() {
		r.OK(netconf.TC(r.bridge.Box, "filter del dev host ingress prio 8"))
		for i := range uint32(count) {
			r.OK(r.a.Send(probe.Frame(i)))
		}
	})
	until(r.rig, "each frame delivered or counted", func() ([2]int, bool) {
		lost, arrived := int(r.Port(r.bridge.Daemon, labnet.HostPort).Drops["deaf"]), len(r.b.Arrivals(probe.Series))
		if lost > runtime.NumCPU() {
			t.Fatalf("%d frames were lost", lost)
		}
		r.OK(r.a.Send(r.a.Probe(ether.Broadcast).Frame(0)))
		return [2]int{lost, arrived}, lost+arrived == count
	})
	r.cachedStream(r.a, r.b, r.a.Probe(r.b.Address), r.bridge)
}

func TestACutUnderCachedTrafficHealsWithoutWaitingForHellos(t *testing.T) {
	r := newRig(t)
	r.WithoutCache = false
	// Were the cut left to the hellos, the stream would lose 1,500 frames.
	r.Launch(topology.Ring(4), harness.Settings("core.hello_interval = \"500ms\"\ncore.hello_misses = 3\n"))
	for _, link := range r.Links {
		a, b := link.Bridges[0], link.Bridges[1]
		stream := r.cachedStream(a.Host, b.Host, a.Host.Probe(b.Host.Address), a, b)
		r.OK(link.Ends[1].SetUp(false), stream.Flowing(100))
		result := stream.Stop()
		t.Log(link, result)
		if result.Lost > 50 || result.Duplicates > 0 {
			t.Errorf("%v: %v", link, result)
		}
		r.OK(link.Ends[1].SetUp(true), r.Settle())
	}
}
