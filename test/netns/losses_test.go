package netns

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

// comesToSay is says for what takes a moment to be known.
func (r *rig) comesToSay(d *lab.Daemon, command string, words ...string) {
	r.Helper()
	until(r, fmt.Sprint(command, " with ", words), func() (string, bool) {
		output, _ := d.Command(strings.Fields(command)...)
		return output, len(harness.Lacking(output, words...)) == 0
	})
}

func (r *rig) waitTopology(d *lab.Daemon, what string, holds func(api.Topology) bool) {
	r.Helper()
	until(r, what, func() (api.Topology, bool) {
		doc := try(lab.Ask(d, rpc.GetTopology)).In(r)
		return doc, holds(doc)
	})
}

func TestACutCableIsNamedUntilItReturnsOrTheAdminReloads(t *testing.T) {
	r := sharedRig(t)
	r.Line(3, testbed.Plan{})
	first, middle, last := r.Bridges[0], r.Bridges[1], r.Bridges[2]
	cable := r.Links[1].Ends[0]
	try(first.Daemon.Command("status", "--check", "--island")).In(r)

	r.OK(cable.SetUp(false))
	r.WaitNote(middle.Daemon, "lost its neighbour b3 (eth1 there) at 2")
	r.WaitNote(last.Daemon, "eth1 has no carrier, and lost its neighbour b2 (eth2 there) at 2")
	r.WaitNote(first.Daemon, "core links no longer reach b3")
	r.says(last.Daemon, "show neighbors", "LOST NEIGHBOR", "eth1 b2")
	r.says(last.Daemon, "show ports", "b2 (lost)")
	r.comesToSay(first.Daemon, "show topology", "the link from b2 eth2 to b3 eth1, since", "the bridge b3")
	r.comesToSay(first.Daemon, "show status --island", "the bridge b3", "b2: eth2", "lost its neighbour b3")
	for _, flags := range [][]string{{"--check"}, {"--check", "--island"}, {"--check", "--json"}} {
		if output, err := first.Daemon.Command(append([]string{"show", "status"}, flags...)...); err == nil {
			t.Errorf("%v passes: %s", flags, output)
		}
	}

	r.OK(cable.SetUp(true))
	for _, b := range r.Bridges {
		r.WaitHealthy(b.Daemon)
	}
	r.waitTopology(first.Daemon, "nothing lost", func(t api.Topology) bool { return len(t.Links) == 2 && len(t.LostLinks)+len(t.LostBridges) == 0 })

	r.OK(cable.SetUp(false))
	r.WaitNote(first.Daemon, "no longer reach b3")
	r.WaitNote(last.Daemon, "lost its neighbour b2")
	r.OK(last.Daemon.Restart(syscall.SIGTERM), first.Daemon.Restart(syscall.SIGTERM))
	r.WaitNote(last.Daemon, "lost its neighbour b2")
	r.WaitNote(first.Daemon, "no longer reach b3")
	r.OK(last.Daemon.Reload(last.Settings), middle.Daemon.Reload(middle.Settings))
	for _, b := range r.Bridges {
		r.WaitHealthy(b.Daemon)
	}
}

func TestLostRedundancyIsSeenFromABridgeThatIsWell(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(3), testbed.Plan{})
	r.OK(netconf.Delete(r.Links[1].Ends[0]))
	r.WaitNote(r.Bridges[1].Daemon, "eth2 is no port at present, and lost its neighbour b3")
	r.comesToSay(r.Bridges[0].Daemon, "show status", "no problems found on this bridge, but some on b2 and b3")
	for _, b := range r.Bridges {
		r.waitTopology(b.Daemon, "a lost link alone", func(t api.Topology) bool { return len(t.LostLinks) == 1 && len(t.LostBridges) == 0 })
	}
}

func TestEachLostBridgeIsDismissedByItsOwnNeighbour(t *testing.T) {
	r := sharedRig(t)
	r.Line(5, testbed.Plan{})
	watcher, beside := r.Bridges[1], r.Bridges[2]
	r.comesToSay(watcher.Daemon, "show events", "b5 joined")
	r.OK(r.Links[0].Ends[0].SetUp(false), r.Links[2].Ends[0].SetUp(false))
	r.WaitNote(watcher.Daemon, "no longer reach b1, b4 and b5,")
	r.OK(beside.Daemon.Reload(beside.Settings))
	r.WaitNote(watcher.Daemon, "no longer reach b1,")
}

func TestASwitchThatFallsSilentOrVanishesIsMissed(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(1, "hello_time = 1\n", "uplink", "")
	b, uplink := r.Bridges[0], hosts["uplink"]
	root := wire.MakeBridgeID(0, 1)
	bpdu := wire.BPDU{
		Version: 2, Type: wire.BPDURapid, Flags: wire.BPDUDesignated, Vector: wire.Vector{Root: root, Bridge: root, Port: 0x8001},
		Times: wire.Times{MaxAge: 20 * time.Second, HelloTime: time.Second, ForwardDelay: 15 * time.Second},
	}
	r.OK(uplink.Send(bpdu.Frame(stranger)))
	r.WaitNote(b.Daemon, "uplink no longer hears the switch")
	r.OK(uplink.Send(bpdu.Frame(stranger)))
	r.WaitHealthy(b.Daemon)
	r.OK(netconf.Delete(uplink.Interface))
	r.WaitNote(b.Daemon, "lost a switch at")
}

func TestAFlappingLinkStaysInTheTopologyAndIsMarked(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{})
	d, link := r.Bridges[0].Daemon, r.Links[0]
	until(r, "a note of flapping", func() ([]api.Note, bool) {
		r.OK(link.Ends[0].SetUp(false))
		// An end that hears of the cut only after the link is back would start it over once more.
		for _, bridge := range r.Bridges {
			r.WaitPort(bridge.Daemon, "eth1", api.KindDown, "")
		}
		r.OK(link.Ends[0].SetUp(true))
		r.Reach(a, b)
		return r.Status(d).Notes, len(r.NotesWith(d, "flapping")) > 0
	})
	for _, bridge := range r.Bridges {
		r.waitTopology(bridge.Daemon, "the link marked", func(t api.Topology) bool {
			return len(t.Links) == 1 && t.Links[0].Flapping && t.Links[0].Tree && len(t.LostLinks) == 0
		})
	}
	r.says(d, "show topology", "b1 eth1 b2 eth1 tree (flapping)")
	r.says(d, "show topology --dot", `"b1" -- "b2"`, `label="flapping"`)
}

func TestEndsThatDifferInMTUAreNamedAtBoth(t *testing.T) {
	r := sharedRig(t)
	r.Line(2, testbed.Plan{MTU: 9000})
	end := r.Links[0].Ends[1]
	r.OK(netconf.SetMTU(end, 1500))
	r.WaitNote(r.Bridges[0].Daemon, "eth1 has an MTU of 9000, and its neighbour b2 (eth1 there) one of 1500")
	r.WaitNote(r.Bridges[1].Daemon, "eth1 has an MTU of 1500, and its neighbour b1 (eth1 there) one of 9000")
	r.OK(netconf.SetMTU(end, 9000))
	r.WaitHealthy(r.Bridges[0].Daemon)
	r.WaitHealthy(r.Bridges[1].Daemon)
}

func TestAKeyAtOneEndIsNamedAlikeEverywhere(t *testing.T) {
	r := sharedRig(t)
	key := r.keyFile("b1", oldKey)
	plan := testbed.Plan{Settings: map[string]string{"b1": key}}
	r.Lay(topology.Mesh(2), plan)
	r.OK(r.Start(plan))
	keyed, open := r.Bridges[0], r.Bridges[1]
	r.WaitNote(keyed.Daemon, "hears b2, which has a different key setting (a key here, none there)")
	r.WaitNote(open.Daemon, "hears b1, which has a different key setting (a key there, none here)")
	r.says(keyed.Daemon, "show neighbors", "eth1 b2", "wrong-key")
	r.says(open.Daemon, "show neighbors", "eth1 b1", "wrong-key")
	r.OK(open.Daemon.Reload(key + open.Settings))
	r.WaitHealthy(keyed.Daemon)
	r.WaitHealthy(open.Daemon)
}

func TestDropsThatGoOnHaveANoteWhichEndsWithTheirCure(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "trunk", `tagged = "10"`, "chatty", `tagged = "10"`)
	d, far, sender := r.Bridges[0].Daemon, r.Bridges[1], hosts["trunk"]
	probe := sender.Probe(far.Host.Address, labhost.Tag(0, 20))
	defer r.SlowStream(sender, far.Host, probe).Stop()
	const allRouters = 0x3333_0000_0002
	defer r.SlowStream(hosts["chatty"], far.Host, hosts["chatty"].Probe(allRouters)).Stop()
	r.WaitNote(d, "add VLAN 20")
	r.WaitDrops(d, "chatty", "vlan", 10)
	r.comesToSay(far.Daemon, "show status --island", "b1: trunk drops frames that are in none of its VLANs")
	r.says(d, "port set trunk tagged=10,20", "tagged")
	try(sender.Reach(far.Host, sender.Probe(far.Host.Address, labhost.Tag(0, 20)))).In(r)
	r.WaitHealthy(d)
	r.comesToSay(d, "show events", "problem trunk drops frames", "solved trunk drops frames")
}

func TestASwitchIsNamedFromItsLLDPAndMissed(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(1, "", "uplink", `description = "to the rack"; bpdu_filter = true`)
	d, uplink := r.Bridges[0].Daemon, hosts["uplink"]
	field := func(kind byte, value string) []byte { return append([]byte{kind << 1, byte(len(value))}, value...) }
	r.OK(uplink.Send(slices.Concat(ether.AppendHeader(nil, ether.BridgeGroup+0xe, uplink.Address, ether.TypeLLDP),
		field(1, "\x07chassis"), field(2, "\x05Gi0/7"), field(3, "\x00\x78"), field(5, "rack-switch"), field(7, "\x00\x04\x00\x04"), field(0, ""))))
	r.comesToSay(d, "show ports", "rack-switch (Gi0/7) 10 Gbit/s", "uplink: to the rack", "s ago")
	r.says(d, "show ports uplink", "Description to the rack", "Neighbor rack-switch (Gi0/7)", "Speed 10 Gbit/s", "Last change 2")
	r.says(d, "show ports downlink", "downlink is not a port")
	r.OK(uplink.SetUp(false))
	r.WaitNote(d, "uplink has no carrier, and lost the switch rack-switch (Gi0/7 there)")
	r.OK(uplink.SetUp(true))
	r.WaitHealthy(d)
}
