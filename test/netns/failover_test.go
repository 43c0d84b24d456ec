package netns

import (
	"errors"
	"fmt"
	"syscall"
	"testing"
	"time"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

// stormWatch keeps numbered broadcasts going, and wants none of them twice.
func (r *rig) stormWatch(source, destination *labhost.Host) (stream *labhost.Stream, check func()) {
	r.Helper()
	stream = try(source.Stream(destination, source.Probe(ether.Broadcast), 5*time.Millisecond)).In(r)
	r.OK(stream.Flowing(5))
	return stream, func() {
		r.Helper()
		r.OK(stream.Flowing(20))
		if result := stream.Stop(); result.Duplicates > 0 {
			r.Errorf("broadcasts: %v", result)
		}
	}
}

func TestALinkThatDiesWithItsCarrierUp(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(4), testbed.Plan{Wiring: switches.Repeated})
	for name, fault := range map[string]switches.Fault{"silent": switches.Silence, "mute first end": switches.Mute(0), "mute second end": switches.Mute(1)} {
		for _, link := range r.Links {
			a, b := link.Bridges[0], link.Bridges[1]
			r.OK(a.Host.Greet(b.Host))
			_, check := r.stormWatch(b.Host, a.Host)
			stream := r.Stream(a.Host, b.Host, a.Host.Probe(b.Host.Address))
			switches.RepeaterOf(link).SetFault(fault)
			for side, end := range link.Bridges {
				r.WaitPort(end.Daemon, link.Ends[side].Name, api.KindClosed, api.StateDiscarding)
			}
			r.OK(stream.Flowing(50))
			switches.RepeaterOf(link).SetFault(nil)
			r.OK(r.Settle(), stream.Flowing(50))
			if result := stream.Stop(); result.Duplicates > 0 {
				t.Errorf("%v %s: %v", link, name, result)
			}
			check()
		}
	}
}

func TestASilentLinkOpensOnlyForAReason(t *testing.T) {
	t.Parallel()
	for reason, act := range map[string]func(*labnet.Link) error{
		"a third party": func(l *labnet.Link) error { return switches.RepeaterOf(l).Inject(0, sized(ether.Broadcast, 60)) },
		"a bridge": func(l *labnet.Link) error {
			id, times := wire.MakeBridgeID(61440, stranger), wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second}
			bpdu := wire.BPDU{Version: 2, Type: wire.BPDURapid, Flags: wire.BPDUDesignated, Vector: wire.Vector{Root: id, Bridge: id}, Times: times}
			return switches.RepeaterOf(l).Inject(0, bpdu.Frame(stranger))
		},
		"a carrier cycle": func(l *labnet.Link) error { return errors.Join(l.Between[0].SetUp(false), l.Between[0].SetUp(true)) },
	} {
		t.Run(reason, func(t *testing.T) {
			r := sharedRig(t)
			r.Line(2, testbed.Plan{Wiring: switches.Repeated})
			link, d := r.Links[0], r.Bridges[0].Daemon
			r.OK(r.Bridges[1].Daemon.Stop())
			r.WaitNote(d, "fallen silent")
			// Sixty hellos outlast every delay after which RSTP would open the port.
			r.WaitFrames(r.Record(link.Between[0], wire.IsControl), 60)
			r.WaitPort(d, "eth1", api.KindClosed, api.StateDiscarding)
			r.OK(act(link))
			r.WaitPort(d, "eth1", api.KindAccess, api.StateDiscarding)
			r.WaitPort(d, "eth1", api.KindAccess, api.StateForwarding)
		})
	}
}

func TestAStoppingDaemonSaysGoodbye(t *testing.T) {
	r := sharedRig(t)
	r.Line(2, testbed.Plan{Wiring: switches.Repeated})
	goodbyes := r.Record(r.Links[0].Ends[0], func(frame []byte) bool {
		envelope, _ := wire.ParseEnvelope(frame)
		hello, err := wire.ParseHello(envelope.Body)
		return envelope.Kind == wire.KindHello && err == nil && hello.Hold == 0
	})
	r.OK(r.Bridges[1].Daemon.Stop())
	r.WaitFrames(goodbyes, 1)
}

func TestAnyDaemonCanBeKilledAndReturn(t *testing.T) {
	r := sharedRig(t)
	r.Launch(harness.Graph("a -- b -- c -- d -- a; a -- c; b -- d"), testbed.Plan{})
	for i, victim := range r.Bridges {
		stream, check := r.stormWatch(r.Bridges[(i+1)%4].Host, r.Bridges[(i+2)%4].Host)
		victim.Daemon.Kill()
		r.OK(r.Settle(), stream.Flowing(5))
		r.EveryoneReaches(r.Hosts())
		r.OK(victim.Daemon.Start(), r.Settle())
		r.EveryoneReaches(r.Hosts())
		check()
		r.BroadcastsArriveOnce(r.Hosts())
	}
}

func TestAFrozenRootIsRoutedRoundAndTakenBack(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(4), testbed.Plan{})
	root, left, right := r.Bridges[0], r.Bridges[1], r.Bridges[3]
	stream, check := r.stormWatch(left.Host, right.Host)
	r.OK(procs.Freeze(root.Daemon.Process))
	r.WaitPort(left.Daemon, "eth1", api.KindClosed, "")
	r.OK(stream.Flowing(500)) // longer than the lease
	root.Daemon.Signal(syscall.SIGCONT)
	r.OK(r.Settle())
	check()
	r.BroadcastsArriveOnce(r.Hosts())
}

func (r *rig) topologyChanges() (total uint64) {
	for _, b := range r.Bridges {
		total += r.Status(b.Daemon).TopologyChanges
	}
	return total
}

func TestTopologyChangesStop(t *testing.T) {
	t.Parallel()
	for _, role := range []string{"auto", "access"} {
		t.Run(role, func(t *testing.T) {
			r := sharedRig(t)
			plan := harness.Settings(harness.PortSettings("eth*", fmt.Sprintf("role = %q", role)))
			r.Lay(topology.Ring(3), plan)
			beat := r.Record(r.Bridges[0].Host.Interface, func(frame []byte) bool { return ether.Destination(frame) == ether.BridgeGroup })
			r.OK(r.Start(plan))
			r.EveryoneReaches(r.Hosts())
			until(r, "a counter that stands for three BPDUs", func() (uint64, bool) {
				before := r.topologyChanges()
				r.WaitFrames(beat, len(beat.All())+3)
				return before, before > 0 && r.topologyChanges() == before
			})
		})
	}
}

func TestFullRateLosesNoNeighbor(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(3, testbed.Plan{})
	r.OK(a.Greet(b))
	duration := harness.Size(2*time.Second, 10*time.Second)
	before := r.topologyChanges()
	try(traffic.Blast(a.Interface, [][]byte{a.Probe(stranger).Frame(0)[:ether.HeaderLen+4]}, 0, duration)).In(r)
	if after, arrived := r.topologyChanges(), try(netconf.Counters(b.Interface)).In(r).RxPackets; after != before || arrived < 10_000 {
		t.Errorf("%d frames arrived, with %d topology changes", arrived, after-before)
	}
	for _, neighbor := range try(lab.Ask(r.Bridges[1].Daemon, rpc.GetNeighbors)).In(r).Neighbors {
		if neighbor.UpSeconds < int64(duration.Seconds()) {
			t.Errorf("%s was lost %d s ago", neighbor.Name, neighbor.UpSeconds)
		}
	}
}

func TestABrokenRingOf32IsOneLAN(t *testing.T) {
	r := slowRig(t)
	r.Launch(topology.Ring(32), harness.Settings("fdb.capacity = 1024"))
	root, farthest := r.Bridges[0], r.Bridges[31]
	r.OK(r.Links[31].Ends[0].SetUp(false))
	until(r, "the true root", func() (ether.Addr, bool) {
		id := r.Status(farthest.Daemon).RootID
		return id, id == root.ID
	})
	r.OK(root.Host.Greet(farthest.Host))
}

func TestLinkEventsThatOverflowAreNotMissed(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), harness.Settings(harness.PortSettings("late*", "edge = true")))
	b := r.Bridges[0]
	noise, peer := b.Box.Interface("noise"), b.Box.Interface("peer")
	r.OK(r.Cable(&noise, &peer, 1500))
	before := r.usualGoroutines(b.Box)
	for round := range 5 {
		// While the daemon is stopped its socket overflows, and the last event is lost for certain.
		r.OK(procs.Freeze(b.Daemon.Process))
		for i := range 1000 {
			r.OK(netconf.SetMTU(noise, 1400+i%2))
		}
		late := &lab.Interface{Box: b.Box, Name: fmt.Sprint("late", round)}
		host := try(labhost.Attach(r.Lab, "late host", late)).In(r)
		b.Daemon.Signal(syscall.SIGCONT)
		r.OK(host.Greet(b.Host), netconf.Delete(*late))
	}
	until(r, fmt.Sprint(before, " goroutines"), func() (float64, bool) {
		now := r.goroutines(b.Box)
		return now, now <= before
	})
}

// The kernel defers carrier events that follow each other closely.
func TestCarrierLossIsNoticedBeforeHellosAreMissed(t *testing.T) {
	r := sharedRig(t)
	r.Line(2, harness.Settings("[core]\nhello_interval = \"500ms\""))
	link, d := r.Links[0], r.Bridges[0].Daemon
	for range 5 {
		r.OK(link.Ends[1].SetUp(false))
		until(r, "a port that is down", func() (api.Port, bool) {
			port := r.Port(d, "eth1")
			if port.Reason == "silent" {
				t.Fatal("missed hellos were the first sign")
			}
			return port, port.Kind == api.KindDown
		})
		r.OK(link.Ends[1].SetUp(true), r.Settle())
	}
}
