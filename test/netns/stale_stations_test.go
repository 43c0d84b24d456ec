package netns

import (
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/test/harness"
	"bridged/test/lab/switches"
)

// In these tests the way to a host changes while it is silent. Only a flush can end the old entry.

func TestAHostThatLeftACutOffMemberIsReached(t *testing.T) {
	const oldEnd, newEnd = 0, 1
	// pastRollCall is a number of beats after which a member counts as absent.
	const pastRollCall = 100
	r := sharedRig(t)
	plan := harness.Settings(harness.EdgePort("desk*", ""))
	r.Lay(harness.Graph("root -- old; root -- new"), plan)
	root := r.Bridge("root")
	silent := r.SilentHost("silent host")
	hub := r.Hub(r.Bridge("old").AddPort("desk"), r.Bridge("new").AddPort("desk"), &silent.Interface)
	hub.SetFaults(harness.Without(newEnd))
	r.OK(r.Start(plan), r.Settle(), root.Host.Greet(silent))

	uplink := r.Links[0].Ends[0]
	r.OK(uplink.SetUp(false))
	r.WaitPort(r.Bridge("old").Daemon, "eth1", api.KindDown, "")
	r.OK(hub.Unplug(oldEnd))
	hub.SetFaults(harness.Without(oldEnd))
	r.Broadcasts(root.Host, r.Bridge("new").Host, pastRollCall)
	r.OK(uplink.SetUp(true), r.Settle())
	// The old bridge would correct the entry, but at the cost of the first frame.
	hosts := []*labhost.Host{silent}
	copies := r.Copies(root.Host, root.Host.Probe(silent.Address), hosts, hosts)
	if copies[0] != 1 {
		t.Errorf("the first frame arrived %d times", copies[0])
	}
}

func dropsProbesOf(b *labnet.Bridge) switches.Fault {
	return harness.Passes(func(_, _ int, frame []byte) bool {
		probe, isProbe := wire.ParseLoopProbe(frame)
		return !isProbe || probe.Origin != b.ID
	})
}

func TestAHostIsReachedThroughALoopPortThatAnotherIslandOpens(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(fastSTP + harness.EdgePort("desk*", "") + harness.EdgePort("hidden*", ""))
	g := harness.Graph("b -- c")
	g.Bridges[g.Add("a")].Priority = 0
	r.Lay(g, plan)
	a := r.Bridge("a")
	b := r.Bridge("b")
	c := r.Bridge("c")
	silent := r.SilentHost("silent host")
	r.OK(r.Cable(&silent.Interface, c.AddPort("desk"), 1500))
	lan := r.Hub(a.AddPort("lan"), b.AddPort("lan"))
	lan.SetFaults(harness.DropsTo(ether.NearestBridge))
	hidden := r.Hub(a.AddPort("hidden"), c.AddPort("hidden"))
	hidden.SetFaults(switches.Silence)
	r.OK(r.Start(plan))
	r.WaitRole(b.Daemon, "lan", "root")
	r.EveryoneReaches(r.Hosts())
	// If both islands saw the loop, chance would decide whose port stays closed.
	hidden.SetFaults(harness.Hides, dropsProbesOf(a))
	r.waitCut(a.Host, c.Host, []string{"c/hidden"})
	r.staysCut(a.Host, c.Host)
	r.OK(a.Host.Greet(silent))

	b.Daemon.Kill()
	r.WaitPort(c.Daemon, "hidden", api.KindAccess, api.StateForwarding)
	r.Reach(a.Host, silent)
}
