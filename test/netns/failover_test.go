package netns

import (
	"errors"
	"fmt"
	"syscall"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/ether"
	"bridged/internal/lab"
	"bridged/internal/topology"
	"bridged/internal/wire"
)

// stormWatch keeps numbered broadcasts going, and wants none of them twice.
func (r *rig) stormWatch(source, destination *lab.Host) (stream *lab.Stream, check func()) {
	r.Helper()
	stream = try(source.Stream(destination, source.Probe(ether.Broadcast), 5*time.Millisecond)).in(r)
	r.ok(stream.Flowing(5))
	return stream, func() {
		r.Helper()
		r.ok(stream.Flowing(20))
		if result := stream.Stop(); result.Duplicates > 0 {
			r.Errorf("broadcasts: %v", result)
		}
	}
}

func TestALinkThatDiesWithItsCarrierUp(t *testing.T) {
	r := newRig(t)
	r.build(topology.Ring(4), lab.Plan{Wiring: lab.Repeated})
	for name, fault := range map[string]lab.Fault{"silent": lab.Silence, "mute first end": lab.Mute(0), "mute second end": lab.Mute(1)} {
		for _, link := range r.Links {
			a, b := link.Bridges[0], link.Bridges[1]
			r.ok(a.Host.Greet(b.Host))
			_, check := r.stormWatch(b.Host, a.Host)
			stream := r.stream(a.Host, b.Host, a.Host.Probe(b.Host.Address))
			link.Repeater.SetFault(fault)
			for side, end := range link.Bridges {
				r.waitPort(end.Daemon, link.Ends[side].Name, api.KindClosed, api.StateDiscarding)
			}
			r.ok(stream.Flowing(50))
			link.Repeater.SetFault(nil)
			r.ok(r.Settle(), stream.Flowing(50))
			if result := stream.Stop(); result.Duplicates > 0 {
				t.Errorf("%v %s: %v", link, name, result)
			}
			check()
		}
	}
}

func TestASilentLinkOpensOnlyForAReason(t *testing.T) {
	for reason, act := range map[string]func(*lab.Link) error{
		"a third party": func(l *lab.Link) error { return l.Repeater.Inject(0, sized(ether.Broadcast, 60)) },
		"a bridge": func(l *lab.Link) error {
			id, times := wire.MakeBridgeID(61440, stranger), wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second}
			bpdu := wire.BPDU{Version: 2, Type: wire.BPDURapid, Flags: wire.BPDUDesignated, Vector: wire.Vector{Root: id, Bridge: id}, Times: times}
			return l.Repeater.Inject(0, bpdu.Frame(stranger))
		},
		"a carrier cycle": func(l *lab.Link) error { return errors.Join(l.Between[0].SetUp(false), l.Between[0].SetUp(true)) },
	} {
		t.Run(reason, func(t *testing.T) {
			r := sharedRig(t)
			r.line(2, lab.Plan{Wiring: lab.Repeated})
			link, d := r.Links[0], r.Bridges[0].Daemon
			r.ok(r.Bridges[1].Daemon.Stop())
			r.waitNote(d, "fallen silent")
			// Sixty hellos outlast every delay after which RSTP would open the port.
			r.waitFrames(r.record(link.Between[0], wire.IsControl), 60)
			r.waitPort(d, "eth1", api.KindClosed, api.StateDiscarding)
			r.ok(act(link))
			r.waitPort(d, "eth1", api.KindAccess, api.StateDiscarding)
			r.waitPort(d, "eth1", api.KindAccess, api.StateForwarding)
		})
	}
}

func TestAStoppingDaemonSaysGoodbye(t *testing.T) {
	r := sharedRig(t)
	r.line(2, lab.Plan{Wiring: lab.Repeated})
	goodbyes := r.record(r.Links[0].Ends[0], func(frame []byte) bool {
		envelope, _ := wire.ParseEnvelope(frame)
		hello, err := wire.ParseHello(envelope.Body)
		return envelope.Kind == wire.KindHello && err == nil && hello.Hold == 0
	})
	r.ok(r.Bridges[1].Daemon.Stop())
	r.waitFrames(goodbyes, 1)
}

func TestAnyDaemonCanBeKilledAndReturn(t *testing.T) {
	r := newRig(t)
	r.build(graph("a -- b -- c -- d -- a; a -- c; b -- d"), lab.Plan{})
	for i, victim := range r.Bridges {
		stream, check := r.stormWatch(r.Bridges[(i+1)%4].Host, r.Bridges[(i+2)%4].Host)
		victim.Daemon.Kill()
		r.ok(r.Settle(), stream.Flowing(5))
		r.everyoneReaches(r.hosts())
		r.ok(victim.Daemon.Start(), r.Settle())
		r.everyoneReaches(r.hosts())
		check()
		r.broadcastsArriveOnce(r.hosts())
	}
}

func TestAFrozenRootIsRoutedRoundAndTakenBack(t *testing.T) {
	r := newRig(t)
	r.build(topology.Ring(4), lab.Plan{})
	root, left, right := r.Bridges[0], r.Bridges[1], r.Bridges[3]
	stream, check := r.stormWatch(left.Host, right.Host)
	root.Daemon.Signal(syscall.SIGSTOP)
	r.waitPort(left.Daemon, "eth1", api.KindClosed, "")
	r.ok(stream.Flowing(500)) // longer than the lease
	root.Daemon.Signal(syscall.SIGCONT)
	r.ok(r.Settle())
	check()
	r.broadcastsArriveOnce(r.hosts())
}

func (r *rig) topologyChanges() (total uint64) {
	for _, b := range r.Bridges {
		total += r.status(b.Daemon).TopologyChanges
	}
	return total
}

func TestTopologyChangesStop(t *testing.T) {
	for _, role := range []string{"auto", "access"} {
		t.Run(role, func(t *testing.T) {
			r := sharedRig(t)
			plan := settings(portSettings("eth*", fmt.Sprintf("role = %q", role)))
			r.wire(topology.Ring(3), plan)
			beat := r.record(r.Bridges[0].Host.Interface, func(frame []byte) bool { return ether.Destination(frame) == ether.BridgeGroup })
			r.ok(r.Start(plan))
			r.everyoneReaches(r.hosts())
			until(r, "a counter that stands for three BPDUs", func() (uint64, bool) {
				before := r.topologyChanges()
				r.waitFrames(beat, len(beat.all())+3)
				return before, before > 0 && r.topologyChanges() == before
			})
		})
	}
}

func TestFullRateLosesNoNeighbor(t *testing.T) {
	r := newRig(t)
	a, b := r.line(3, lab.Plan{})
	r.ok(a.Greet(b))
	before := r.topologyChanges()
	try(a.Blast([][]byte{a.Probe(stranger).Frame(0)[:ether.HeaderLen+4]}, 0, 10*time.Second)).in(r)
	if after, arrived := r.topologyChanges(), try(b.Counters()).in(r).RxPackets; after != before || arrived < 10_000 {
		t.Errorf("%d frames arrived, with %d topology changes", arrived, after-before)
	}
	for _, neighbor := range try(lab.Ask(r.Bridges[1].Daemon, api.GetNeighbors)).in(r).Neighbors {
		if neighbor.UpSeconds < 10 {
			t.Errorf("%s was lost %d s ago", neighbor.Name, neighbor.UpSeconds)
		}
	}
}

func TestABrokenRingOf32NeedsALargerMaxAge(t *testing.T) {
	r := newRig(t)
	r.build(topology.Ring(32), settings("fdb.capacity = 1024"))
	root, farthest := r.Bridges[0], r.Bridges[31]
	r.ok(r.Links[31].Ends[0].SetUp(false))
	r.waitNote(r.Bridges[20].Daemon, "max_age = 40")
	r.waitNote(r.Bridges[21].Daemon, "Max Age")
	r.ok(root.Daemon.Reload("max_age = 40\n" + root.Settings))
	until(r, "the true root", func() (ether.Addr, bool) {
		id := r.status(farthest.Daemon).RootID
		return id, id == root.ID
	})
	r.ok(root.Host.Greet(farthest.Host))
}

func TestLinkEventsThatOverflowAreNotMissed(t *testing.T) {
	r := newRig(t)
	r.build(topology.Mesh(1), settings(portSettings("late*", "edge = true")))
	b := r.Bridges[0]
	noise, peer := b.Box.Interface("noise"), b.Box.Interface("peer")
	r.ok(r.Cable(&noise, &peer, 1500))
	before := r.goroutines(b.Box)
	for round := range 5 {
		// While the daemon is stopped its socket overflows, and the last event is lost for certain.
		b.Daemon.Signal(syscall.SIGSTOP)
		for i := range 1000 {
			r.ok(noise.SetMTU(1400 + i%2))
		}
		late := &lab.Interface{Box: b.Box, Name: fmt.Sprint("late", round)}
		host := try(r.Host("late host", late)).in(r)
		b.Daemon.Signal(syscall.SIGCONT)
		r.ok(host.Greet(b.Host), late.Delete())
	}
	until(r, fmt.Sprint(before, " goroutines"), func() (float64, bool) {
		now := r.goroutines(b.Box)
		return now, now <= before
	})
}

// The kernel defers carrier events that follow each other closely.
func TestCarrierLossIsNoticedBeforeHellosAreMissed(t *testing.T) {
	r := newRig(t)
	r.line(2, settings("[core]\nhello_interval = \"500ms\""))
	link, d := r.Links[0], r.Bridges[0].Daemon
	for range 5 {
		r.ok(link.Ends[1].SetUp(false))
		until(r, "a port that is down", func() (api.Port, bool) {
			port := r.port(d, "eth1")
			if port.Reason == "silent" {
				t.Fatal("missed hellos were the first sign")
			}
			return port, port.Kind == api.KindDown
		})
		r.ok(link.Ends[1].SetUp(true), r.Settle())
	}
}
