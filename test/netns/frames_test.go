package netns

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

func TestTCPAndUDPArriveIntact(t *testing.T) {
	for _, bridges := range []int{1, 3} {
		for _, offloads := range []bool{true, false} {
			t.Run(fmt.Sprintf("%d bridges, last port offloads %v", bridges, offloads), func(t *testing.T) {
				r := newRig(t)
				a, b := r.Line(bridges, testbed.Plan{})
				last := r.Bridges[bridges-1].Box.Interface(map[int]string{1: "second", 3: labnet.HostPort}[bridges])
				if !offloads {
					r.OK(netconf.DisableOffloads(last))
				}
				for _, address := range []netip.Addr{b.IPv4, b.IPv6} {
					r.Transfer(a.Box, b.Box, address, 100*harness.Megabyte)
					r.Datagrams(a.Box, b.Box, address)
				}
				sent, got := try(netconf.Counters(a.Interface)).In(r), try(netconf.Counters(b.Interface)).In(r)
				if sent.TxBytes/sent.TxPackets < 3000 || (got.RxBytes/got.RxPackets > 1514) != offloads {
					t.Errorf("frames left with %d bytes on average and arrived with %d", sent.TxBytes/sent.TxPackets, got.RxBytes/got.RxPackets)
				}
			})
		}
	}
}

func TestSuperFramesCrossATrunkAndBack(t *testing.T) {
	t.Parallel()
	for _, offloads := range []bool{true, false} {
		t.Run(fmt.Sprint("trunk offloads ", offloads), func(t *testing.T) {
			r := sharedRig(t)
			plan := harness.Settings(harness.PortSettings("host", "pvid = 10") + harness.PortSettings("eth1", `role = "access"; tagged = [10]`))
			r.Lay(topology.Mesh(2), plan)
			for _, end := range r.Links[0].Ends {
				if !offloads {
					r.OK(netconf.DisableOffloads(end))
				}
			}
			r.OK(r.Start(plan))
			a, b := r.Bridges[0].Host, r.Bridges[1].Host
			r.OK(a.Greet(b))
			trunk := r.Record(r.Links[0].Ends[1], harness.From(a.Address))
			r.Reach(a, b)
			if tci, _ := ether.OuterTCI(r.WaitFrames(trunk, 1)[0]); tci.VLAN() != 10 {
				t.Fatalf("the trunk carries VLAN %d", tci.VLAN())
			}
			trunk.Close()
			r.OK(netconf.DisableOffloads(r.Bridges[1].Box.Interface(labnet.HostPort)))
			r.Transfer(a.Box, b.Box, b.IPv4, 20*harness.Megabyte)
			r.Transfer(b.Box, a.Box, a.IPv6, 20*harness.Megabyte)
		})
	}
}

// overlay joins two hosts by VXLAN, as 198.51.100.1 and .2, and 2001:db8:1::1 and ::2.
func (r *rig) overlay(a, b *labhost.Host, overV6, sums bool) {
	for i, h := range []*labhost.Host{a, b} {
		remote := []*labhost.Host{b, a}[i].IPv4
		if overV6 {
			remote = []*labhost.Host{b, a}[i].IPv6
		}
		r.OK(h.Change(func(handle *netlink.Handle, under netlink.Link) error {
			return handle.LinkAdd(&netlink.Vxlan{LinkAttrs: netlink.LinkAttrs{Name: "overlay"}, VxlanId: 1, VtepDevIndex: under.Attrs().Index, Group: remote.AsSlice(), Port: 4789, UDPCSum: sums})
		}))
		overlay := h.Box.Interface("overlay")
		r.OK(overlay.SetUp(true), overlay.AddAddress(netip.MustParsePrefix(fmt.Sprintf("198.51.100.%d/24", i+1))),
			overlay.AddAddress(netip.MustParsePrefix(fmt.Sprintf("2001:db8:1::%d/64", i+1))))
	}
}

func TestTCPInsideVXLAN(t *testing.T) {
	for name, test := range map[string]struct {
		bridges      int
		overV6, sums bool
	}{"one bridge": {1, false, false}, "three, with checksums": {3, false, true}, "three, over IPv6": {3, true, true}} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			a, b := r.Line(test.bridges, testbed.Plan{})
			r.overlay(a, b, test.overV6, test.sums)
			r.Transfer(a.Box, b.Box, netip.MustParseAddr("198.51.100.2"), 20*harness.Megabyte)
			r.Transfer(a.Box, b.Box, netip.MustParseAddr("2001:db8:1::2"), 20*harness.Megabyte)
			// TCP would also get through by resending segment after segment, slowly.
			sent, drops := try(netconf.Counters(a.Interface)).In(r), r.Port(r.Bridges[0].Daemon, labnet.HostPort).Drops
			if sent.TxBytes/sent.TxPackets < 3000 || drops["offload"] > 0 {
				t.Errorf("frames left with %d bytes on average; drops: %v", sent.TxBytes/sent.TxPackets, drops)
			}
		})
	}
}

// crossUnchanged sends frames a few at a time and wants the same ones, in order.
func (r *rig) crossUnchanged(a, b *labhost.Host, frames [][]byte) {
	r.Helper()
	got := r.Record(b.Interface, harness.From(ether.Source(frames[0])))
	defer got.Close()
	for i, frame := range frames {
		if r.OK(a.Send(frame)); i%32 == 0 {
			r.WaitFrames(got, i+1)
		}
	}
	for i, frame := range r.WaitFrames(got, len(frames)) {
		if !bytes.Equal(frame, frames[i]) {
			r.Fatalf("frame %d was sent as %d bytes, %.40x, and arrived as %d, %.40x", i, len(frames[i]), frames[i], len(frame), frame)
		}
	}
}

// stranger is a station that exists only in the frames that a test makes up.
const stranger ether.Addr = 0x0a00_0000_0001

func sized(to ether.Addr, size int, tags ...uint32) []byte {
	frame := labhost.Probe{To: to, From: stranger, Tags: tags, Size: size}.Frame(0)[:size]
	for i := ether.HeaderLen + ether.TagLen*len(tags); i < size; i++ {
		frame[i] = byte(i + size)
	}
	return frame
}

// pad does as a NIC does. Our header alone makes 60 bytes, so it pads wrapped frames further.
func pad(_, _ int, frame []byte) []byte {
	least := 60
	if wire.IsOurs(frame) {
		least = 200
	}
	return append(frame, make([]byte, max(0, least-len(frame)))...)
}

func TestEveryLengthCrossesALinkThatPads(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(3, testbed.Plan{Wiring: switches.Repeated})
	for _, link := range r.Links {
		switches.RepeaterOf(link).SetFault(pad)
	}
	r.OK(a.Greet(b))
	var frames [][]byte
	for size := ether.HeaderLen; size <= 1514; size++ {
		frames = append(frames, sized(b.Address, size))
	}
	r.crossUnchanged(a, b, frames)
}

func TestTagsSurvive(t *testing.T) {
	t.Parallel()
	for _, bridges := range []int{1, 3} {
		t.Run(fmt.Sprint(bridges, " bridges"), func(t *testing.T) {
			r := sharedRig(t)
			a, b := r.Line(bridges, testbed.Plan{})
			r.OK(a.Greet(b))
			// Each alone, since another priority may overtake.
			for _, frame := range [][]byte{
				sized(b.Address, 64, 0x8100_0000), sized(b.Address, 64, 0x8100_b123), sized(b.Address, 64, 0x8100_0fff), sized(b.Address, 1518, 0x8100_0005),
				sized(b.Address, 64, 0x88a8_f001), sized(b.Address, 1514, 0x88a8_0064, 0x8100_2007), sized(b.Address, 68, 0x8100_0002, 0x8100_0003),
			} {
				r.crossUnchanged(a, b, [][]byte{frame})
			}
		})
	}
}

func TestAFrameBeyondTheMTUIsNamedDespiteItsTags(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{})
	r.OK(netconf.SetMTU(a.Interface, 1512), netconf.SetMTU(b.Interface, 1512), netconf.SetMTU(r.Bridges[0].Box.Interface(labnet.HostPort), 1512), a.Greet(b))
	egress, frame := r.Bridges[1], sized(b.Address, 1523, 0x88a8_0064, 0x8100_0007)
	r.OK(a.Send(frame))
	r.WaitDrops(egress.Daemon, labnet.HostPort, "too_big", 1)
	r.WaitNote(egress.Daemon, "too big for its MTU")
	r.OK(egress.Daemon.Reload(egress.Settings + harness.PortSettings(labnet.HostPort, "mtu = 1508")))
	r.crossUnchanged(a, b, [][]byte{frame})
}

func TestLinksOfDifferentMTU(t *testing.T) {
	r := sharedRig(t)
	plan := testbed.Plan{Wiring: switches.Repeated, MTU: 9000}
	r.Lay(topology.Mesh(4), plan)
	// The second link has small NICs, and the third a smaller device in between.
	r.OK(netconf.SetMTU(r.Links[1].Ends[0], 1500), netconf.SetMTU(r.Links[2].Between[0], 1280), netconf.SetMTU(r.Links[2].Between[1], 1280), r.Start(plan), r.Settle())
	waitMTU := func(link *labnet.Link, want int) {
		for side, b := range link.Bridges {
			until(r, fmt.Sprint("an MTU of ", want), func() (int, bool) {
				found := r.Port(b.Daemon, link.Ends[side].Name).MTU
				return found, found == want
			})
		}
	}
	for i, want := range []int{9000, 1500, 1280} {
		waitMTU(r.Links[i], want)
	}
	a, b := r.Bridges[0].Host, r.Bridges[3].Host
	r.OK(a.Greet(b))
	r.crossUnchanged(a, b, [][]byte{sized(b.Address, 1514), sized(b.Address, 1400)})
	r.Transfer(a.Box, b.Box, b.IPv4, 5*harness.Megabyte)

	r.OK(netconf.SetMTU(r.Links[0].Between[0], 1100), netconf.SetMTU(r.Links[0].Between[1], 1100))
	waitMTU(r.Links[0], 1100)
	r.crossUnchanged(a, b, [][]byte{sized(b.Address, 1514)})
}

func TestLinkLocalGroupsStopUnlessLetThrough(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(3, testbed.Plan{})
	passing := func() (groups []ether.Addr) {
		for group := ether.BridgeGroup; group <= ether.BridgeGroup+0x10; group++ {
			if r.Copies(a, a.Probe(group), []*labhost.Host{b}, []*labhost.Host{b})[0] > 0 {
				groups = append(groups, group-ether.BridgeGroup)
			}
		}
		return groups
	}
	if got := passing(); !slices.Equal(got, []ether.Addr{0x10}) {
		t.Errorf("these groups pass: %v", got)
	}
	ingress := r.Bridges[0]
	r.OK(ingress.Daemon.Reload(`forwarding.link_local = ["lldp", "802.1X"]` + "\n" + ingress.Settings))
	if got := passing(); !slices.Equal(got, []ether.Addr{3, 0xe, 0x10}) {
		t.Errorf("these groups pass: %v", got)
	}
}

func TestALoneFrameIsNotHeldBack(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(harness.EdgePort("second", ""))
	r.Lay(topology.Mesh(1), plan)
	a, b := r.Bridges[0].Host, r.AddHost(r.Bridges[0], "second")
	// Nothing else may arrive that could push the frame along.
	r.OK(netconf.Sysctl(a.Box, "ipv6/conf/eth0/disable_ipv6", "1"), netconf.Sysctl(b.Box, "ipv6/conf/eth0/disable_ipv6", "1"), r.Start(plan), r.Settle())
	r.crossUnchanged(a, b, [][]byte{sized(b.Address, 60)})
}

func TestBadFramesAreCountedAndDropped(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{Wiring: switches.Repeated})
	link, receiver := r.Links[0], r.Bridges[1].Daemon
	seen := r.Record(link.Ends[1], func(frame []byte) bool { return wire.IsOurs(frame) && !wire.IsControl(frame) })
	r.OK(a.Greet(b))
	good := r.WaitFrames(seen, 1)[0]
	altered := func(at int, to byte) []byte { return slices.Replace(slices.Clone(good), at, at+1, to) }
	hello := append(ether.AppendHeader(nil, ether.NearestBridge, link.Ends[0].Address, ether.TypeBridged), good[ether.HeaderLen:]...)
	for _, frame := range [][]byte{good[:30], good[:len(good)-1], altered(19, 8), hello, altered(17, 99), altered(24, 0)} {
		r.OK(switches.RepeaterOf(link).Inject(1, frame))
	}
	r.WaitDrops(receiver, "eth1", "malformed", 4)
	r.WaitDrops(receiver, "eth1", "unknown_version", 1)
	r.WaitDrops(receiver, "eth1", "hop_limit", 1)

	// Ours on an access port is dropped and named, and another user of the EtherType passes.
	r.OK(b.Send(good), b.Send(labhost.Probe{To: a.Address, From: ether.Broadcast}.Frame(0)), b.Send(labhost.Probe{To: ether.BridgeGroup, From: b.Address}.Frame(0)))
	for _, reason := range []string{"wrapped_on_access", "bad_source", "malformed"} {
		r.WaitDrops(receiver, labnet.HostPort, reason, 1)
	}
	r.WaitNote(receiver, "wrapped frames")
	r.crossUnchanged(a, b, [][]byte{append(ether.AppendHeader(nil, b.Address, stranger, ether.TypeBridged), "someone else's protocol"...)})
	r.WaitPort(receiver, "eth1", api.KindCore, api.StateForwarding)
}
