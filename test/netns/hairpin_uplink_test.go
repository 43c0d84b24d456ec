package netns

import (
	"slices"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
)

// reflectingUplink is a daemon with two hosts, whose port "uplink" leads to a switch that sends all floods back.
type reflectingUplink struct {
	*rig
	bridge          *labnet.Bridge
	second, outside *labhost.Host
	switchPort      lab.Interface
}

func (r *rig) reflectingUplink(keys string) *reflectingUplink {
	r.Helper()
	plan := harness.Settings(fastSTP + harness.EdgePort("second", "") + harness.PortSettings("uplink", keys))
	r.Lay(topology.Mesh(1), plan)
	u := &reflectingUplink{rig: r, bridge: r.Bridges[0], outside: r.SilentHost("outside")}
	u.second = r.AddHost(u.bridge, "second")
	u.switchPort = try(switches.NewUnmanaged(r.Lab, "", 1500, u.bridge.AddPort("uplink"), &u.outside.Interface)).In(r)[0]
	u.setHairpin("on")
	r.OK(r.Start(plan))
	return u
}

func (u *reflectingUplink) setHairpin(state string) {
	u.Helper()
	u.IP(u.switchPort.Box, "link set "+u.switchPort.Name+" type bridge_slave hairpin "+state)
}

func (u *reflectingUplink) worksAsOneLAN() {
	u.Helper()
	hosts := []*labhost.Host{u.bridge.Host, u.second, u.outside}
	u.EveryoneReaches(hosts)
	u.BroadcastsArriveOnce(hosts)
	// A reflection must not have made the daemon look for its own hosts behind the uplink.
	u.Reach(u.outside, u.bridge.Host)
	u.Reach(u.outside, u.second)
}

func TestAnUplinkThatReturnsOurBPDUsIsNamedWithTheCure(t *testing.T) {
	u := sharedRig(t, "ip").reflectingUplink("")
	d := u.bridge.Daemon
	hasCure := func(note api.Note) bool { return strings.Contains(note.Cure, "bpdu_filter") }
	until(u.rig, "a note on the uplink with bpdu_filter as its cure", func() ([]api.Note, bool) {
		notes := u.NotesWith(d, "uplink")
		return notes, slices.ContainsFunc(notes, hasCure)
	})
	state := u.Port(d, "uplink").State
	if state != api.StateDiscarding {
		t.Errorf("the uplink is %s", state)
	}

	log := u.Stopwatch()
	u.setHairpin("off")
	u.WaitPort(d, "uplink", api.KindAccess, api.StateForwarding)
	log("open")
	u.worksAsOneLAN()
	u.WaitHealthy(d)
}

func TestBPDUFilterOpensAnUplinkThatReflects(t *testing.T) {
	u := sharedRig(t, "ip").reflectingUplink("bpdu_filter = true")
	inside := u.bridge.Host
	u.WaitPort(u.bridge.Daemon, "uplink", api.KindAccess, api.StateForwarding)
	stream := u.SlowStream(inside, u.second, inside.Probe(ether.Broadcast))
	u.WaitDrops(u.bridge.Daemon, "uplink", "reflected", 1)
	t.Logf("broadcasts until the reflection was noticed: %v", stream.Stop())
	result := u.Broadcasts(inside, u.second, 100)
	if result.Duplicates > 0 {
		t.Errorf("broadcasts since: %v", result)
	}
	u.worksAsOneLAN()
}

// The other daemon sends hellos, and BPDUs with a better root.
func TestBPDUFilterSendsNothingAndIgnoresWhatComes(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(fastSTP + harness.PortSettings("eth1", "edge = true"))
	plan.Settings["b2"] = harness.PortSettings("eth1", "bpdu_filter = true")
	r.Lay(topology.Mesh(2), plan)
	filtering := r.Bridges[1]
	isBPDU := func(frame []byte) bool { return ether.Destination(frame) == ether.BridgeGroup }
	sent := r.Record(r.Links[0].Ends[0], func(frame []byte) bool { return isBPDU(frame) || wire.IsOurs(frame) })
	offered := r.Record(r.Links[0].Ends[1], isBPDU)
	r.OK(r.Start(plan), r.Bridges[0].Host.Greet(filtering.Host))
	before := r.Port(filtering.Daemon, "eth1")
	r.WaitFrames(offered, len(offered.All())+2)

	port := r.Port(filtering.Daemon, "eth1")
	if port.Kind != api.KindAccess || port.State != api.StateForwarding || port.StateChanges != before.StateChanges {
		t.Errorf("the port was %+v and is %+v", before, port)
	}
	root := r.Status(filtering.Daemon).RootID
	if root != filtering.ID {
		t.Errorf("the root is %v", root)
	}
	for _, frame := range sent.All() {
		t.Errorf("the port sent %x", frame)
	}
	r.BroadcastsArriveOnce(r.Hosts())
}
