package guest

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

// stacking builds the device "upper" on the NICs nic1 and nic2, for side 1 or 2 of their cables.
type stacking func(side int) []string

const macsecKey = "11111111111111111111111111111111"

// nicAddress is that of nic1 on a side.
func nicAddress(side int) string { return fmt.Sprint("02:00:00:00:01:0", side) }

var stackings = map[string]stacking{
	"8021q":              func(int) []string { return []string{"link add upper link nic1 type vlan id 7"} },
	"bond 802.3ad":       bond("802.3ad"),
	"bond active-backup": bond("active-backup primary nic1"),
	"VXLAN": func(side int) []string {
		return []string{
			fmt.Sprintf("addr add 203.0.113.%d/24 dev nic1", side),
			"link set nic1 mtu 1550",
			fmt.Sprintf("link add upper type vxlan id 5 dstport 4789 dev nic1 remote 203.0.113.%d", 3-side),
		}
	},
	"MACsec": func(side int) []string {
		peer := "macsec add upper rx port 1 address " + nicAddress(3-side)
		return []string{
			"link set nic1 mtu 1532 address " + nicAddress(side),
			"link add upper link nic1 type macsec encrypt on",
			"macsec add upper tx sa 0 pn 1 on key 01 " + macsecKey,
			peer,
			peer + " sa 0 pn 1 on key 01 " + macsecKey,
		}
	},
}

// stack joins two boxes by two real cables, with a device on top.
func (r *rig) stack(build stacking, boxes ...*lab.Namespace) {
	r.useNICs()
	for _, name := range []string{"nic1", "nic2"} {
		r.OK(r.Cable(&lab.Interface{Box: boxes[0], Name: name}, &lab.Interface{Box: boxes[1], Name: name}, 1500))
	}
	for i, box := range boxes {
		r.IP(box, build(i+1)...)
	}
}

func (r *rig) carriesEverything(a, b *labhost.Host) {
	r.Helper()
	r.OK(a.Greet(b))
	r.Transfer(a.Box, b.Box, b.IPv4, harness.Megabyte)
	r.Transfer(b.Box, a.Box, a.IPv6, harness.Megabyte)
	r.Datagrams(a.Box, b.Box, b.IPv6)
	// The first host must have checksum offload, or Linux 6.1 refuses this.
	r.Segmented(a.Box, b.Box, b.IPv4, 1000, 5)
}

func TestStackedDevicesAsCorePorts(t *testing.T) {
	for name, build := range stackings {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.Lay(&topology.Graph{Bridges: topology.Mesh(2).Bridges}, testbed.Plan{})
			first, second := r.Bridges[0], r.Bridges[1]
			r.stack(build, first.AddPort("upper").Box, second.AddPort("upper").Box)
			r.OK(r.Start(testbed.Plan{}))
			r.waitForBonds(first.Box, second.Box)
			r.settleWithEveryCable()
			r.WaitPort(second.Daemon, "upper", api.KindCore, api.StateForwarding)
			r.carriesEverything(first.Host, second.Host)
			r.noFaults(first.Daemon)
			r.noFaults(second.Daemon)
			if !strings.HasPrefix(name, "bond") {
				return
			}
			stream := try(first.Host.Stream(second.Host, first.Host.Probe(second.Host.Address), 5*time.Millisecond)).In(r)
			r.OK(stream.Flowing(20))
			r.OK(first.Box.Interface("nic1").SetUp(false), second.Box.Interface("nic1").SetUp(false), stream.Flowing(20))
			t.Log("without one member:", stream.Stop())
		})
	}
}

func TestStackedDevicesAsAccessPorts(t *testing.T) {
	for name, build := range stackings {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			plan := harness.Settings(harness.EdgePort("upper", ""))
			r.Lay(topology.Mesh(1), plan)
			bridge, far := r.Bridges[0], try(labhost.New(r.Lab, "far")).In(r)
			r.stack(build, bridge.Box, far.Box)
			far.Name = "upper"
			far.Address = ether.ReadAddr(try(far.Link()).In(r).Attrs().HardwareAddr)
			r.OK(far.SetUp(true), far.Number(2), r.Start(plan))
			r.waitForBonds(bridge.Box, far.Box)
			r.carriesEverything(bridge.Host, far)
			r.noFaults(bridge.Daemon)
		})
	}
}

func TestStackedManagementVLANKeepsItsNIC(t *testing.T) {
	r := newRig(t)
	r.Lay(topology.Mesh(1), testbed.Plan{})
	box, admin := r.Bridges[0].Box, try(r.Namespace("admin")).In(r)
	r.stack(stackings["8021q"], box, admin)
	r.IP(box, "link set upper up", "addr add 203.0.113.1/24 dev upper")
	r.IP(admin, "link set upper up", "addr add 203.0.113.2/24 dev upper")
	_, err := box.StartDaemon("", "nic1")
	r.Contains(fmt.Sprint(err), "nic1 has upper on top of it, with the address 203.0.113.1/24", "local port")
	d := try(box.StartDaemon("", "*")).In(r)
	r.WaitPorts(d, "host/1500 nic2/1500")
	r.Connect(admin, box, netip.MustParseAddr("203.0.113.1"))
}

func TestStackedOnADriverWithHarmfulOffloads(t *testing.T) {
	r := newRig(t)
	r.useNICs()
	r.Lay(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	second := r.AddHost(b, "second")
	offloads := func() string { return try(b.Box.Run("ethtool", "-k", labnet.HostPort)).In(r) }
	try(b.Box.Run("ethtool", "-K", labnet.HostPort, "rx-fcs", "on", "rx-all", "on")).In(r)
	r.OK(r.Start(testbed.Plan{}), r.Settle())
	r.Contains(offloads(), "rx-fcs: off", "rx-all: off")
	if got := try(b.Host.Reach(second, b.Host.Probe(second.Address))).In(r); len(got.Frame) != 60 {
		t.Errorf("a frame of 60 bytes arrived with %d", len(got.Frame))
	}
	b.Daemon.Kill()
	try(b.Box.Run(harness.Binary, "cleanup")).In(r)
	r.Contains(offloads(), "rx-fcs: on", "rx-all: on")
}
