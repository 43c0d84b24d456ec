package netns

import (
	"slices"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

func TestOneEndStaysClosedOnADeviceThatDropsOnlyBPDUs(t *testing.T) {
	r := sharedRig(t)
	// At a lower cost the tree would pass the device, and close the cable instead.
	plan := harness.Settings(fastSTP + harness.PortSettings("lan", "cost = 200000"))
	r.Lay(topology.Mesh(2), plan)
	a := r.Bridges[0]
	b := r.Bridges[1]
	local := r.SilentHost("host on the device")
	hub := r.Hub(a.AddPort("lan"), b.AddPort("lan"), &local.Interface)
	hub.SetFaults(harness.DropsBPDUs)
	r.OK(r.Start(plan), r.Settle())

	// No broadcast may double even briefly, as it would if only the last guard stepped in.
	stream := r.SlowStream(local, b.Host, local.Probe(ether.Broadcast))
	r.WaitNote(a.Daemon, "third party")
	r.OK(stream.Flowing(350)) // longer than a port takes to open as an edge
	result := stream.Stop()
	states := []api.PortState{r.Port(a.Daemon, "lan").State, r.Port(b.Daemon, "lan").State}
	open := slices.Index(states, api.StateForwarding)
	if result.Duplicates > 0 || open < 0 || states[1-open] != api.StateDiscarding {
		t.Fatalf("the ends are %v, and broadcasts: %v", states, result)
	}
	r.BroadcastsArriveOnce(append(r.Hosts(), local))

	log := r.Stopwatch()
	r.OK(hub.Unplug(open), local.Greet(a.Host))
	log("the other end took over")
	r.BroadcastsArriveOnce(append(r.Hosts(), local))
}

func TestDaemonsOnASwitchThatPassesHellosHealInSeconds(t *testing.T) {
	// Waiting for the default timers takes 22 s.
	const longestGap = 12 * time.Second
	r := sharedRig(t, "ip")
	r.Lay(&topology.Graph{Bridges: topology.Mesh(3).Bridges}, testbed.Plan{})
	root := r.Bridges[0]
	second := r.Bridges[1]
	third := r.Bridges[2]
	cables := try(switches.NewUnmanaged(r.Lab, switches.PassesHellos, 1500, root.AddPort("lan"), second.AddPort("lan"), third.AddPort("lan"))).In(r)
	r.OK(cables[2].SetUp(false), r.Start(testbed.Plan{}))
	r.WaitPort(second.Daemon, "lan", api.KindCore, api.StateForwarding)
	measure := func(event string, cause func()) {
		stream := r.SlowStream(root.Host, second.Host, root.Host.Probe(second.Host.Address))
		r.OK(stream.Flowing(5))
		cause()
		r.OK(stream.Flowing(20))
		gap := stream.Stop().Gap
		t.Logf("%s: a gap of %v", event, gap.Round(time.Millisecond))
		if gap > longestGap {
			t.Errorf("%s: want a gap below %v", event, longestGap)
		}
		r.EveryoneReaches(r.Hosts())
		r.BroadcastsArriveOnce(r.Hosts())
	}
	measure("a third daemon joins", func() {
		r.OK(cables[2].SetUp(true))
		r.WaitNote(root.Daemon, "more than one other daemon")
		r.WaitNote(second.Daemon, "more than one other daemon")
	})
	measure("the root's cable is replugged", func() {
		r.OK(cables[0].SetUp(false))
		r.WaitPort(root.Daemon, "lan", api.KindDown, "")
		r.OK(cables[0].SetUp(true))
	})
}

func announcesChange(frame []byte) bool {
	bpdu, err := wire.ParseBPDU(frame)
	return err == nil && bpdu.Flags.Has(wire.BPDUChange)
}

func TestAnAlternatePortThatTakesOverAnUnmanagedSwitchAnnouncesIt(t *testing.T) {
	r := sharedRig(t, append([]string{"ip"}, switches.OVSPrograms...)...)
	harness.NeedTun(t)
	// With a hello time of 1 s, b's port would open by its timers before it could be taken for an edge.
	plan := testbed.Plan{Software: map[string]testbed.Software{"x": switches.OpenVSwitch}, Settings: map[string]string{"a": fastSTP}}
	r.Lay(harness.Graph("x -- a; x -- b"), plan)
	behind := r.Bridge("x").Host
	spare := r.Bridge("b")
	silent := r.SilentHost("silent host")
	cables := try(switches.NewUnmanaged(r.Lab, "", 1500, r.Bridge("a").AddPort("lan"), spare.AddPort("lan"), &silent.Interface)).In(r)
	changes := r.Record(r.Links[1].Ends[0], announcesChange)
	r.OK(r.Start(plan))
	r.WaitRole(spare.Daemon, "eth1", "root")
	r.WaitRole(spare.Daemon, "lan", "alternate")
	r.OK(behind.Greet(silent))
	// A change left over from the start would make x forget the host anyway.
	announced := until(r, "no change for longer than a hello time", func() (int, bool) {
		before := len(changes.All())
		r.Broadcasts(silent, behind, 210)
		return before, len(changes.All()) == before
	})

	log := r.Stopwatch()
	r.OK(cables[0].SetUp(false))
	r.WaitPort(spare.Daemon, "lan", api.KindAccess, api.StateForwarding)
	log("open")
	_, err := behind.Reach(silent, behind.Probe(silent.Address))
	t.Logf("%d BPDUs announced a change", len(changes.All())-announced)
	r.OK(err)
	log("reached")
	r.WaitFrames(changes, announced+1)
}
