package guest

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

// bulk is what an emulated CPU moves in a second or two.
const bulk = 3 * harness.Megabyte

// joinVLAN gives a host an address in a tagged VLAN.
func (r *rig) joinVLAN(h *labhost.Host, vlan int) netip.Addr {
	address := netip.AddrFrom4([4]byte{198, 51, 100, h.IPv4.As4()[3]})
	r.IP(h.Box, fmt.Sprintf("link add tagged link eth0 up type vlan id %d", vlan), fmt.Sprintf("addr add %v/24 dev tagged", address))
	return address
}

// encourageMerging has GRO wait for more frames. An emulated NIC delivers them one at a time.
func (r *rig) encourageMerging(port lab.Interface) {
	r.inSysfs(port, "echo 1000000 >gro_flush_timeout")
}

// noFaults wants a daemon that has lost no frame to the kernel or the driver, and has nothing to report.
func (r *rig) noFaults(d *lab.Daemon) {
	r.Helper()
	for _, port := range try(lab.Ask(d, rpc.GetPorts)).In(r).Ports {
		if port.Drops["offload"]+port.Drops["too_big"]+port.Drops["deaf"]+port.Drops["malformed"] > 0 {
			r.Errorf("%s of %s has dropped %v", port.Name, d.Box.Name, port.Drops)
		}
	}
	if notes := r.Status(d).Notes; len(notes) > 0 {
		r.Errorf("%s reports %v", d.Box.Name, notes)
	}
}

func TestDriversCarryALoopedMesh(t *testing.T) {
	r := newRig(t)
	cables := r.useNICs()
	r.Launch(topology.Ring(3), testbed.Plan{Settings: map[string]string{
		"b1": harness.PortSettings(labnet.HostPort, "pvid = 1; tagged = [10]"),
		"b2": harness.PortSettings(labnet.HostPort, "pvid = 1; tagged = [10]"),
		"b3": harness.PortSettings(labnet.HostPort, "pvid = 1"),
	}})
	r.settleWithEveryCable()
	a, b, c := r.Bridges[0].Host, r.Bridges[1].Host, r.Bridges[2].Host
	r.BroadcastsArriveOnce(r.Hosts())
	r.encourageMerging(r.Bridges[0].Box.Interface(labnet.HostPort))

	t.Log("bulk TCP and UDP, over a tree link and the cross link")
	r.Transfer(a.Box, b.Box, b.IPv4, bulk)
	r.Transfer(c.Box, b.Box, b.IPv6, bulk)
	r.Datagrams(b.Box, c.Box, c.IPv4)
	r.Segmented(b.Box, a.Box, a.IPv6, 1000, 5)
	for _, bridge := range r.Bridges {
		r.Contains(try(bridge.Box.Run("ethtool", "-k", labnet.HostPort)).In(r), "tcp-segmentation-offload: on", "generic-receive-offload: on")
	}
	if got := r.Port(r.Bridges[0].Daemon, labnet.HostPort).Received; got.Bytes/got.Frames < 1600 {
		t.Errorf("no super-frames came from the driver: %+v", got)
	}

	t.Log("VLANs")
	inA, inB := r.joinVLAN(a, 10), r.joinVLAN(b, 10)
	r.Transfer(a.Box, b.Box, inB, bulk)
	r.Datagrams(b.Box, a.Box, inA)
	r.Segmented(a.Box, b.Box, inB, 1000, 5)
	if got := r.Copies(a, a.Probe(c.Address, labhost.Tag(0, 10)), []*labhost.Host{c}, []*labhost.Host{b}); got[0] != 0 {
		t.Error("VLAN 10 has leaked")
	}

	t.Log("jumbo frames, after a reload")
	for _, bridge := range r.Bridges {
		r.OK(bridge.Daemon.Reload(bridge.Settings + harness.PortSettings("[eh]*", "mtu = 9000")))
		r.OK(netconf.SetMTU(bridge.Host.Interface, 9000))
	}
	for _, bridge := range r.Bridges {
		r.WaitPorts(bridge.Daemon, "eth1/9000 eth2/9000 host/9000")
	}
	r.settleWithEveryCable()
	jumbo := a.Probe(c.Address)
	jumbo.Size = 9014
	if got := try(a.Reach(c, jumbo)).In(r); len(got.Frame) != jumbo.Size {
		t.Errorf("a jumbo frame arrived with %d bytes", len(got.Frame))
	}
	r.Transfer(a.Box, c.Box, c.IPv4, bulk)
	for _, bridge := range r.Bridges {
		r.WaitHealthy(bridge.Daemon) // the links have renegotiated
		r.noFaults(bridge.Daemon)
	}

	t.Log("a cut")
	r.OK(a.Greet(b))
	stream := try(a.Stream(b, a.Probe(b.Address), 5*time.Millisecond)).In(r)
	r.OK(stream.Flowing(20))
	link := r.Links[0]
	mend := r.cut(cables[link.Ends[0]])
	until(r, "the link out of use", func() (api.PortState, bool) {
		state := try(link.State()).In(r)
		return state, state == api.StateDiscarding
	})
	r.OK(stream.Flowing(20))
	mend()
	r.WaitPort(link.Bridges[0].Daemon, link.Ends[0].Name, api.KindCore, api.StateForwarding)
	r.OK(stream.Flowing(20))
	result := stream.Stop()
	t.Log(result)
	if result.Gap > time.Second || result.Duplicates > 0 {
		t.Error("the cut did not heal cleanly")
	}
}

// GRO merges datagrams if it is told to, and also for a socket on the box that has their port.
func TestDriversMergeUDPInTransit(t *testing.T) {
	r := newRig(t)
	r.useNICs()
	a, b := r.Line(1, testbed.Plan{})
	bridge := r.Bridges[0]
	try(bridge.Box.Run("ethtool", "-K", labnet.HostPort, "rx-udp-gro-forwarding", "on")).In(r)
	r.encourageMerging(bridge.Box.Interface(labnet.HostPort))
	r.OK(a.Greet(b))
	merged := r.Record(bridge.Box.Interface(labnet.HostPort), func(frame []byte) bool { return len(frame) > 1514 })
	for range 5 {
		r.Segmented(a.Box, b.Box, b.IPv4, 1200, 40)
	}
	r.WaitFrames(merged, 1)
	r.Segmented(a.Box, b.Box, b.IPv4, 1200, 1) // which GRO still holds when the next datagram comes
	r.noFaults(bridge.Daemon)
}

func TestDriversAreFreshForEachTest(t *testing.T) {
	for _, name := range []string{"first", "second"} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.useNICs()
			r.Lay(topology.Mesh(1), testbed.Plan{})
			box := r.Bridges[0].Box
			port := box.Interface(labnet.HostPort)
			r.Contains(try(box.Run("ethtool", "-k", port.Name)).In(r), "rx-udp-gro-forwarding: off")
			if timeout := r.inSysfs(port, "cat gro_flush_timeout"); timeout != "0\n" {
				t.Errorf("GRO waits for %q ns", timeout)
			}
			try(box.Run("ethtool", "-K", port.Name, "rx-udp-gro-forwarding", "on")).In(r)
			r.encourageMerging(port)
		})
	}
}

func TestDriversCutAndMergeAliasedTCP(t *testing.T) {
	r := newRig(t)
	r.useNICs()
	r.Launch(topology.Mesh(3), testbed.Plan{})
	r.settleWithEveryCable()
	r.encourageMerging(r.Bridges[0].Box.Interface(labnet.HostPort))
	for _, link := range r.Links {
		r.encourageMerging(link.Ends[1])
		// Otherwise one virtio-net hands a super-frame to the next as it is.
		r.OK(netconf.SetOffloads(link.Ends[1], false, "rx-gro-hw"))
	}
	r.AliasedTCPIsCutAndMerged(bulk)
	for _, bridge := range r.Bridges {
		r.noFaults(bridge.Daemon)
	}
}
