package compat

import (
	"fmt"
	"slices"
	"testing"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

const (
	ringSize = 6
	// fullSize fills a host's MTU, so it crosses a core link in two pieces.
	fullSize = ether.HeaderLen + 1500
)

func TestARingOfOldAndNewDaemons(t *testing.T) {
	t.Parallel()
	for _, root := range []string{"old", "new"} {
		for _, keyed := range []bool{false, true} {
			t.Run(fmt.Sprint(root, " root, key ", keyed), func(t *testing.T) {
				t.Parallel()
				r := labRig(t)
				r.launchAlternating(root == "old", keyed)
				r.worksAsOneSwitch()
				r.tracesAndReserves()
				r.asksEveryone()
				r.healsACut()
				r.sweepsEverywhere()
				r.understoodEverything()
			})
		}
	}
}

// launchAlternating puts an old and a new daemon at the ends of every link.
func (r *rig) launchAlternating(oldRoot, keyed bool) {
	r.Helper()
	binaries := []string{r.today.Binary, r.release.Binary}
	if oldRoot {
		slices.Reverse(binaries)
	}
	ring := topology.Ring(ringSize)
	plan := testbed.Plan{Binaries: map[string]string{}}
	for i, b := range ring.Bridges {
		plan.Binaries[b.Name] = binaries[i%2]
	}
	if keyed {
		plan.Settings = map[string]string{"": r.keySettings("a key that both releases are given")}
	}
	r.Launch(ring, plan)
}

func (r *rig) worksAsOneSwitch() {
	r.Helper()
	r.OK(r.Settle())
	root := r.Bridges[0]
	digest := r.Status(root.Daemon).Digest
	if digest == 0 {
		r.Fatal("the root has no balanced paths")
	}
	for _, b := range r.Bridges {
		s := r.Status(b.Daemon)
		if s.Bridges != ringSize || s.RootID != root.ID || s.Digest != digest {
			r.Fatalf("want %d bridges under %v with digest %d, have %+v", ringSize, root.ID, digest, s)
		}
	}
	r.EveryoneReaches(r.Hosts())
	r.BroadcastsArriveOnce(r.Hosts())
	r.unicastsArriveOnce()
}

// unicastsArriveOnce tries each pair with small and full frames, on the tree (PCP 1) and on short paths.
func (r *rig) unicastsArriveOnce() {
	r.Helper()
	type delivery struct {
		to    *labhost.Host
		probe labhost.Probe
	}
	var sent []delivery
	for _, from := range r.Hosts() {
		for _, to := range r.Hosts() {
			if from == to {
				continue
			}
			for _, probe := range assortment(from, to) {
				r.OK(from.Send(probe.Frame(0)))
				sent = append(sent, delivery{to: to, probe: probe})
			}
		}
	}
	for _, d := range sent {
		harness.Until(r.Rig, fmt.Sprintf("%+v", d.probe), func() (int, bool) {
			copies := len(d.to.Arrivals(d.probe.Series))
			return copies, copies > 0
		})
	}
	// A second copy would come before these.
	r.BroadcastsArriveOnce(r.Hosts())
	for _, d := range sent {
		arrivals := d.to.Arrivals(d.probe.Series)
		if len(arrivals) != 1 || !slices.Equal(arrivals[0].Frame, d.probe.Frame(0)) {
			r.Errorf("%+v arrived %d times, first as %x", d.probe, len(arrivals), arrivals[0].Frame)
		}
	}
}

func assortment(from, to *labhost.Host) (probes []labhost.Probe) {
	for _, pcp := range []ether.PCP{1, 7} {
		for _, size := range []int{0, fullSize} {
			probe := from.Probe(to.Address, labhost.Tag(pcp, 0))
			probe.Size = size
			probes = append(probes, probe)
		}
	}
	return probes
}

// tracesAndReserves uses the messages that traffic alone does not, from an old and from a new daemon.
func (r *rig) tracesAndReserves() {
	r.Helper()
	for i, from := range r.Bridges[:2] {
		to := r.Bridges[i+ringSize/2]
		try(from.Daemon.Command("trace", to.Name)).In(r)
		try(from.Daemon.Command(reserveAdd(from, to, 5)...)).In(r)
		try(from.Host.Reach(to.Host, from.Host.Probe(to.Host.Address, labhost.Tag(5, 0)))).In(r)
	}
}

// asksEveryone puts questions from an old and from a new daemon.
func (r *rig) asksEveryone() {
	r.Helper()
	for _, asker := range r.Bridges[:2] {
		members := try(lab.Ask(asker.Daemon, rpc.GetIsland)).In(r).Members
		if len(members) != ringSize || slices.ContainsFunc(members, func(m api.Member) bool { return m.Outcome != api.Answered }) {
			r.Errorf("%s has the answers %+v", asker.Name, members)
		}
		for _, b := range r.Bridges[2:4] {
			r.Reach(b.Host, asker.Host)
			r.Contains(try(asker.Daemon.Command("find", b.Host.Address.String())).In(r), b.Name)
			try(asker.Daemon.Command("trace", b.Host.Address.String(), "--size=1500")).In(r)
		}
	}
}

// healsACut cuts a link of the tree under a stream, and mends it.
func (r *rig) healsACut() {
	r.Helper()
	link := r.Links[0]
	from := link.Bridges[0].Host
	to := link.Bridges[1].Host
	stream := r.Stream(from, to, from.Probe(to.Address))
	for _, step := range []struct {
		up   bool
		kind api.PortKind
	}{{up: false, kind: api.KindDown}, {up: true, kind: api.KindCore}} {
		r.OK(link.Ends[0].SetUp(step.up))
		for side, b := range link.Bridges {
			r.WaitPort(b.Daemon, link.Ends[side].Name, step.kind, "")
		}
		r.OK(stream.Flowing(20))
		r.worksAsOneSwitch()
	}
	if result := stream.Stop(); result.Duplicates > 0 {
		r.Error(result)
	}
}

// sweepsEverywhere repeats a broadcast, as a loop would. That makes a daemon ask the others for probes, here one of the other release.
func (r *rig) sweepsEverywhere() {
	r.Helper()
	near := r.Bridges[0]
	far := r.Bridges[3]
	probes := r.Record(far.Host.Interface, func(frame []byte) bool {
		probe, isProbe := wire.ParseLoopProbe(frame)
		return isProbe && probe.Origin == far.ID
	})
	stream := r.Stream(near.Host, far.Host, near.Host.Probe(ether.Broadcast))
	r.WaitFrames(probes, 1)
	stream.Stop()
}

func (r *rig) understoodEverything() {
	r.Helper()
	for _, b := range r.Bridges {
		r.WaitHealthy(b.Daemon)
		for _, port := range try(lab.Ask(b.Daemon, rpc.GetPorts)).In(r).Ports {
			for _, reason := range []forward.Reason{forward.Malformed, forward.UnknownVersion, forward.WrongKey} {
				if drops := port.Drops[reason.String()]; drops > 0 {
					r.Errorf("%s of %s has dropped %d frames for %v", port.Name, b.Name, drops, reason)
				}
			}
		}
	}
}
