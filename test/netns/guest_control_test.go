package netns

import (
	"strings"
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
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

func isForTheTree(frame []byte) bool { return ether.Destination(frame) == ether.BridgeGroup }

// classicBPDU is one of 802.1D-1998, from a bridge that claims to be the best root there can be.
func classicBPDU(source ether.Addr) []byte {
	id := wire.MakeBridgeID(0, 1)
	bpdu := wire.BPDU{
		Type:   wire.BPDUConfig,
		Vector: wire.Vector{Root: id, Bridge: id, Port: 0x8001},
		Times:  wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second},
	}
	return bpdu.Frame(source)
}

// The first bridge, which has the better priority, is the guest.
func TestAGuestThatRunsBridgedStaysAHost(t *testing.T) {
	t.Parallel()
	for name, port := range map[string]string{"guest port": "eth*", "confined port": "eth1"} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			plan := testbed.Plan{Settings: map[string]string{
				"b1": harness.PortSettings("eth1", `role = "auto"`),
				"b2": harness.PortSettings(port, "pvid = 10; edge = true") + harness.PortSettings(labnet.HostPort, "pvid = 10") + harness.EdgePort("other", "pvid = 20"),
			}}
			r.Lay(topology.Mesh(2), plan)
			guest, box := r.Bridges[0], r.Bridges[1]
			other := r.AddHost(box, "other")
			r.OK(r.Start(plan), guest.Host.Greet(box.Host))
			leaked := r.Record(other.Interface, harness.From(guest.Host.Address))
			r.OK(guest.Host.Send(guest.Host.Probe(ether.Broadcast, labhost.Tag(0, 20)).Frame(1)))
			r.Drain(guest.Host, box.Host)
			status := r.Status(box.Daemon)
			if leaked.Count() > 0 || status.Bridges != 1 {
				t.Fatalf("VLAN 20 got %d frames, and the island has %d bridges", leaked.Count(), status.Bridges)
			}
			if port == "eth*" && status.RootID != box.ID {
				t.Errorf("the root is %v", status.RootID)
			}
			r.WaitNote(box.Daemon, "hears the daemon b1")
			r.WaitNote(box.Daemon, `role = "core"`)
		})
	}
}

func TestConfinedEndsNameEachOtherAndTakeEitherCure(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(harness.PortSettings("eth1", "isolated = true"))
	r.Lay(topology.Mesh(2), plan)
	r.OK(r.Start(plan))
	reload := func(before, after string) {
		for _, b := range r.Bridges {
			r.OK(b.Daemon.Reload(before + b.Settings + after))
		}
	}
	wantRefused := func() {
		for i, b := range r.Bridges {
			r.WaitNote(b.Daemon, "confine hosts, but hears the daemon "+r.Bridges[1-i].Name)
			r.WaitPort(b.Daemon, "eth1", api.KindAccess, api.StateForwarding)
		}
	}
	wantCore := func() {
		for _, b := range r.Bridges {
			r.WaitPort(b.Daemon, "eth1", api.KindCore, api.StateForwarding)
		}
	}
	wantRefused()
	reload(r.keyFile("all", oldKey), "")
	wantCore()
	reload("", "")
	wantRefused()
	reload("", harness.PortSettings("eth1", `role = "core"`))
	wantCore()
}

func TestAGuestPortSendsAndObeysNoBPDUs(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(harness.PortSettings("vm*", "edge = true") + harness.PortSettings("vm2", "bpdu_guard = true"))
	r.Lay(topology.Mesh(1), plan)
	b := r.Bridges[0]
	guest, guarded := r.AddHost(b, "vm1"), r.AddHost(b, "vm2")
	control := r.Record(guest.Interface, wire.IsControl)
	r.OK(r.Start(plan), guest.Greet(b.Host))
	before := r.Port(b.Daemon, "vm1")
	r.OK(guest.Send(classicBPDU(guest.Address)), guarded.Send(classicBPDU(guarded.Address)))
	r.WaitDrops(b.Daemon, "vm1", "bpdu_filter", 1)
	r.WaitNote(b.Daemon, "vm2 is closed by BPDU guard")
	after, root := r.Port(b.Daemon, "vm1"), r.Status(b.Daemon).RootID
	if after.StateChanges != before.StateChanges || !after.Edge || root != b.ID || control.Count() > 0 {
		t.Errorf("the port is %+v, the root %v, and the guest got %d control frames", after, root, control.Count())
	}
	if shown := try(b.Daemon.Command("show", "ports")).In(r); after.Kind != api.KindAccess || !strings.Contains(shown, "access (guest)") {
		t.Errorf("the kind is %s, shown as:\n%s", after.Kind, shown)
	}
}

// No host speaks, so only the probes of an opening port, or those after a BPDU, can find these loops.
func TestGuestPortsAreProbedWithoutASymptom(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(harness.PortSettings("vm*", "edge = true; pvid = 10"))
	r.Lay(topology.Mesh(1), plan)
	b := r.Bridges[0]
	r.Hub(b.AddPort("vm1"), b.AddPort("vm2")).SetFaults(harness.Passes(func(_, _ int, frame []byte) bool { return isLoopProbe(frame) }))
	late := r.Hub(b.AddPort("vm3"), b.AddPort("vm4"))
	late.SetFaults(switches.Silence)
	r.OK(r.Start(plan))
	waitClosed := func(want int) {
		until(r, "a closed port in each loop", func() ([]string, bool) { return r.closedForLoop(), len(r.closedForLoop()) == want })
	}
	waitClosed(1)
	late.SetFaults(harness.Passes(func(_, _ int, frame []byte) bool { return isLoopProbe(frame) }))
	r.OK(late.Inject(0, classicBPDU(stranger)))
	waitClosed(2)
}

func TestAFirewallGuestBridgesTwoVLANs(t *testing.T) {
	r := sharedRig(t, "ip")
	plan := harness.Settings(harness.PortSettings("fw*", "edge = true; pvid = 10") + harness.PortSettings("fw2", "pvid = 20") +
		harness.PortSettings(labnet.HostPort, "pvid = 10") + harness.EdgePort("outside", "pvid = 20"))
	r.Lay(topology.Mesh(1), plan)
	b := r.Bridges[0]
	outside := r.AddHost(b, "outside")
	try(switches.NewUnmanaged(r.Lab, "", 1500, b.AddPort("fw1"), b.AddPort("fw2"))).In(r)
	crossed := r.Record(outside.Interface, isLoopProbe)
	r.OK(r.Start(plan), b.Host.Greet(outside))
	r.WaitFrames(crossed, 1)
	if result := r.Broadcasts(b.Host, outside, 50); result.Duplicates > 0 || len(r.closedForLoop()) > 0 {
		t.Errorf("%v; closed: %v", result, r.closedForLoop())
	}
	r.WaitHealthy(b.Daemon)
}

func TestAGuestBehindTheLocalPortHasNoSayInTheTree(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	r.Launch(topology.Mesh(1), harness.Settings(`tap = "br0"`))
	b := r.Bridges[0]
	guest := try(labhost.Attach(r.Lab, "guest", &lab.Interface{Box: b.Box, Name: "vm1"})).In(r)
	r.IP(b.Box, "link add vmbr0 up type bridge", "link set br0 master vmbr0", "link set vm1 master vmbr0")
	r.OK(guest.Number(77), guest.Greet(b.Host))
	before := r.Port(b.Daemon, "br0")
	r.OK(guest.Send(classicBPDU(guest.Address)))
	until(r, "the BPDU taken or refused", func() (api.Port, bool) {
		port := r.Port(b.Daemon, "br0")
		return port, port.Drops["bpdu_filter"] > 0 || !port.Edge
	})
	if after, root := r.Port(b.Daemon, "br0"), r.Status(b.Daemon).RootID; after.StateChanges != before.StateChanges || root != b.ID {
		t.Fatalf("the local port is %+v, and the root %v", after, root)
	}

	// A member that leads out of the box makes it a port of the tree, for as long as it is there.
	sent := r.Record(guest.Interface, isForTheTree)
	r.IP(b.Box, "link add wayout type vxlan id 1 dstport 4789", "link set wayout master vmbr0")
	r.WaitFrames(sent, 1)
	r.OK(guest.Send(classicBPDU(guest.Address)))
	r.WaitRole(b.Daemon, "br0", "root")
	r.IP(b.Box, "link del wayout")
	r.WaitRoot(b)
	r.OK(guest.Greet(b.Host))
}
