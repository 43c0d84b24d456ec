package netns

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mdlayher/packet"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/testbed"
)

const allIPv6Nodes ether.Addr = 0x3333_0000_0001

// routerAdvert offers a default route, and an address in 2001:db8:bad::/64.
func routerAdvert() []byte {
	be := binary.BigEndian
	message := slices.Concat([]byte{134, 0, 0, 0, 64, 0, 0x07, 0x08}, make([]byte, 8),
		[]byte{3, 4, 64, 0xc0, 0, 0, 0x0e, 0x10, 0, 0, 0x0e, 0x10, 0, 0, 0, 0}, netip.MustParseAddr("2001:db8:bad::").AsSlice())
	addresses := slices.Concat(netip.MustParseAddr("fe80::bad").AsSlice(), net.IPv6linklocalallnodes)
	pseudo := slices.Concat(addresses, []byte{0, 0, 0, byte(len(message)), 0, 0, 0, byte(inet.ICMPv6)}, message)
	be.PutUint16(message[2:], ^inet.Sum(pseudo, 0))
	return slices.Concat([]byte{0x60, 0, 0, 0, 0, byte(len(message)), byte(inet.ICMPv6), 255}, addresses, message)
}

// leaseOffer is as much of a DHCP answer as a fence looks at.
func leaseOffer(client ether.Addr) []byte {
	offer := make([]byte, 300)
	offer[0], offer[9] = 0x45, byte(inet.UDP)
	copy(offer[inet.IPv4Len:], []byte{0, 67, 0, 68})
	copy(offer[inet.IPv4Len+inet.UDPLen+28:], client.Append(nil))
	return offer
}

func taggedFrame(to, from ether.Addr, tags []uint32, kind ether.Type, payload []byte) []byte {
	frame := from.Append(to.Append(nil))
	for _, tag := range tags {
		frame = binary.BigEndian.AppendUint32(frame, tag)
	}
	return append(binary.BigEndian.AppendUint16(frame, uint16(kind)), payload...)
}

// behindFence listens as a protocol of the box's stack does, after the tc filters.
func (r *rig) behindFence(port lab.Interface, kind ether.Type) (conn *packet.Conn) {
	r.Helper()
	index := try(port.Link()).In(r).Attrs().Index
	r.OK(port.Box.Do(func() (err error) {
		conn, err = packet.Listen(&net.Interface{Index: index}, packet.Raw, int(kind), nil)
		return err
	}))
	r.Cleanup(func() { _ = conn.Close() })
	return conn
}

// gotBehindFence returns how many frames such a listener has got since it was last asked.
func (r *rig) gotBehindFence(conn *packet.Conn) int {
	r.Helper()
	return int(try(conn.Stats()).In(r).Packets)
}

// withGuestVeth is a bridge whose pattern takes veths, with one container.
func (r *rig) withGuestVeth(binary, keys string) (d *lab.Daemon, guest *labhost.Host, port lab.Interface) {
	r.Helper()
	port = try(r.Namespace("box")).In(r).Interface("veth0")
	d = try(port.Box.StartDaemonFrom(binary, harness.PortSettings("veth*", keys))).In(r)
	// This is how a network manager has it, which opens the gap for routers.
	r.OK(netconf.Sysctl(port.Box, "ipv6/conf/default/accept_ra", "0"))
	guest = try(labhost.Attach(r.Lab, "guest", &port)).In(r)
	r.WaitPort(d, port.Name, api.KindAccess, "")
	return d, guest, port
}

// wantFence sends what could pass for the few frames that a fence lets in.
func (r *rig) wantFence(guest *labhost.Host, port lab.Interface) {
	r.Helper()
	const priorityTag, serviceTag, typeMPLS, typeMVRP, typeLLC = 0x8100_0000, 0x88a8_0000, 0x8847, 0x88f5, 4
	payloads := map[ether.Type][]byte{
		ether.TypeIPv6: routerAdvert(), ether.TypeIPv4: leaseOffer(port.Address), ether.TypeARP: make([]byte, 46),
		typeMPLS: make([]byte, 46), typeMVRP: make([]byte, 46), typeLLC: {0x42, 0x42, 3, 0}, 0x8863: make([]byte, 46),
	}
	destinations := []ether.Addr{ether.BridgeGroup, ether.BridgeGroup + 0x0e, ether.BridgeGroup + 0x0f, ether.BridgeGroup + 0x100, allIPv6Nodes, ether.Broadcast, port.Address}
	stacks := [][]uint32{nil, {priorityTag}, {priorityTag, priorityTag}, {serviceTag, priorityTag}, {priorityTag, serviceTag, priorityTag}}
	listeners, agent := map[ether.Type]*packet.Conn{}, r.behindFence(port, ether.TypeLLDP)
	for kind, payload := range payloads {
		listeners[kind] = r.behindFence(port, kind)
		for _, to := range destinations {
			for _, tags := range stacks {
				frame := taggedFrame(to, guest.Address, tags, kind, payload)
				// A program that reads beyond a frame's end lets it pass.
				for _, length := range []int{len(frame), len(frame) - len(payload) + 2, len(frame) - len(payload)/2} {
					r.OK(guest.Send(frame[:length]))
				}
			}
		}
	}
	until(r, "LLDP at the box's agent", func() (string, bool) {
		r.OK(guest.Send(taggedFrame(ether.BridgeGroup+0x0e, guest.Address, nil, ether.TypeLLDP, make([]byte, 46))))
		return "none", r.gotBehindFence(agent) > 0
	})
	for kind, listener := range listeners {
		if count := r.gotBehindFence(listener); count > 0 {
			r.Errorf("%d frames of type %#04x have reached the box's stack", count, uint16(kind))
		}
	}
}

func TestNoTagOrGroupGetsAGuestPastTheFence(t *testing.T) {
	t.Parallel()
	for _, keys := range []string{"edge = true", `role = "access"; edge = true; pvid = 10`} {
		t.Run(keys, func(t *testing.T) {
			r := sharedRig(t)
			_, guest, port := r.withGuestVeth(harness.Binary, keys)
			r.wantFence(guest, port)
		})
	}
}

func TestAGuestWithAnIngressQdiscIsFencedToo(t *testing.T) {
	r := sharedRig(t, "tc")
	port := try(r.Namespace("box")).In(r).Interface("veth0")
	guest := try(labhost.Attach(r.Lab, "guest", &port)).In(r)
	r.OK(netconf.TC(port.Box, "qdisc add dev veth0 ingress"))
	d := try(port.Box.StartDaemon(guestVeths)).In(r)
	r.WaitNote(d, "it has an ingress qdisc where clsact is needed")
	r.wantFence(guest, port)
	r.OK(d.Stop())
	if left := try(port.Box.Run("tc", "filter", "show", "dev", "veth0", "ingress")).In(r); left != "" {
		t.Errorf("the daemon has left %s", left)
	}
}

func TestAnUpgradeReplacesTheFence(t *testing.T) {
	r := sharedRig(t)
	d, guest, port := r.withGuestVeth(harness.LastRelease(t).Binary, "edge = true")
	d.Upgrade()
	r.OK(d.Restart(syscall.SIGUSR2))
	r.wantFence(guest, port)
}

func (r *rig) learnedFromRouters(box *lab.Namespace) (text string, hasAny bool) {
	text = r.ipShows(box, "-6 addr") + r.ipShows(box, "-6 route")
	return text, strings.Contains(text, "2001:db8:bad") || strings.Contains(text, "default via")
}

func TestWhatAGuestSaysBeforeItsFenceIsForgotten(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]string{"a pattern": guestVeths, "port add": harness.PortSettings("other*", "")} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t, "ip")
			box := try(r.Namespace("box")).In(r)
			d := try(box.StartDaemon(settings)).In(r)
			r.OK(procs.Freeze(d.Process))
			guest := try(labhost.Attach(r.Lab, "guest", &lab.Interface{Box: box, Name: "veth0"})).In(r)
			until(r, "an address from the guest", func() (string, bool) {
				r.OK(guest.Send(taggedFrame(allIPv6Nodes, guest.Address, nil, ether.TypeIPv6, routerAdvert())))
				return r.learnedFromRouters(box)
			})
			d.Signal(syscall.SIGCONT)
			if name == "port add" {
				try(d.Command("port", "add", "veth0", "edge=true")).In(r)
			}
			r.WaitPort(d, "veth0", api.KindAccess, api.StateForwarding)
			r.WaitNote(d, "veth0 gave the box IPv6 addresses or routes before its fence stood")
			if text, hasAny := r.learnedFromRouters(box); hasAny {
				t.Errorf("the box still has:\n%s", text)
			}
		})
	}
}

func TestAGuestThatIsLeftOutIsFencedAllTheSame(t *testing.T) {
	r := sharedRig(t, "ip")
	box := try(r.Namespace("box")).In(r)
	settings := harness.PortSettings("lan*", `role = "guest"; mtu = 9000`)
	d := try(box.StartDaemon(settings)).In(r)
	// A macvlan refuses an MTU above that of the interface beneath.
	guest := try(labhost.Attach(r.Lab, "guest", &lab.Interface{Box: box, Name: "below"})).In(r)
	r.IP(box, "link add lan0 link below up type macvlan")
	port := try(testbed.HostOn(box.Interface("lan0"))).In(r).Interface
	r.WaitNote(d, "lan0 does not take an MTU of 9000")
	stack, agent := r.behindFence(port, ether.TypeIPv6), r.behindFence(port, ether.TypeEAPOL)
	until(r, "EAPOL at the box's agent", func() (string, bool) {
		r.OK(guest.Send(taggedFrame(port.Address, guest.Address, nil, ether.TypeIPv6, routerAdvert())))
		r.OK(guest.Send(taggedFrame(port.Address, guest.Address, nil, ether.TypeEAPOL, make([]byte, 46))))
		return "none", r.gotBehindFence(agent) > 0
	})
	if count := r.gotBehindFence(stack); count > 0 {
		t.Errorf("%d frames have reached the box's stack", count)
	}
	isFree := func() (string, bool) { return r.Describe(port), !strings.Contains(r.Describe(port), "clsact") }
	r.OK(d.Reload(harness.PortSettings("other*", "")))
	until(r, "no fence once nothing matches", isFree)
	r.OK(d.Reload(settings))
	r.Contains(r.Describe(port), "clsact")
	r.OK(d.Stop())
	until(r, "no fence after the stop", isFree)
}

func TestAGuestCannotTakeTheBoxsAddress(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	near, far := r.Line(2, testbed.Plan{Settings: map[string]string{"b1": withLocalPort}})
	box := r.Bridges[0].Box
	r.OK(netconf.Sysctl(box, "ipv6/conf/all/disable_ipv6", "1")) // the box must not win its address back by speaking
	for _, step := range []struct {
		holder   string
		commands []string
	}{
		{"br0", nil},
		{"br0", []string{"link set br0 address 02:00:00:00:77:01"}},
		{"vmbr0", []string{"link add vmbr0 address 02:00:00:00:77:02 up type bridge mcast_snooping 0", "link set br0 master vmbr0"}},
	} {
		r.IP(box, step.commands...)
		own := try(testbed.HostOn(box.Interface(step.holder))).In(r)
		r.OK(own.Listen(), near.Listen(), far.Listen())
		for _, tags := range [][]uint32{nil, {labhost.Tag(0, 10)}} {
			for _, pair := range [][2]*labhost.Host{{near, far}, {far, near}} {
				thief, witness := pair[0], pair[1]
				forged := thief.Probe(ether.Broadcast, tags...)
				forged.From = own.Address
				try(thief.Reach(witness, forged)).In(r)
				// The far bridge believes the thief, as a kernel bridge there would.
				if thief == far {
					try(near.Reach(own, near.Probe(own.Address, tags...))).In(r)
				} else {
					try(far.Reach(own, far.Probe(own.Address, tags...))).In(r)
				}
			}
		}
	}
}

func TestBothEndsOfAVethPairStayClosedUntilOneLeaves(t *testing.T) {
	t.Parallel()
	for _, keys := range []string{"edge = true", `role = "access"; edge = true`, ""} {
		t.Run(keys, func(t *testing.T) {
			r := sharedRig(t, "ip")
			a, b := r.Line(1, harness.Settings(harness.PortSettings("veth*", keys)))
			bridge, container := r.Bridges[0], try(r.Namespace("container")).In(r)
			stream := r.Stream(a, b, a.Probe(ether.Broadcast))
			r.IP(bridge.Box, "link add veth0 type veth peer name veth1")
			r.WaitPorts(bridge.Daemon, "host/1500 second/1500 veth0/1500 veth1/1500")
			r.OK(stream.Flowing(200))
			for _, name := range []string{"veth0", "veth1"} {
				r.WaitPort(bridge.Daemon, name, api.KindDown, "")
			}
			r.IP(bridge.Box, fmt.Sprint("link set veth1 netns ", container.Path()))
			r.IP(container, "link set veth1 up")
			r.OK(try(testbed.HostOn(container.Interface("veth1"))).In(r).Greet(b))
			if result := stream.Stop(); result.Duplicates > 0 {
				t.Error(result)
			}
			if notes := r.Status(bridge.Daemon).Notes; len(notes) > 0 {
				t.Error(notes)
			}
		})
	}
}

func TestAFallbackAddressLeavesAPortAPort(t *testing.T) {
	m := sharedRig(t, "ip").manage("e*")
	// These are the routes of dhcpcd, avahi-autoipd and NetworkManager.
	m.IP(m.Box, "addr add 169.254.7.7/16 dev eno1", "route add default dev eno1 scope link src 169.254.7.7 metric 1002",
		"route add default dev eno1 scope link metric 1003", "route add 224.0.0.0/4 dev eno1")
	// A port that comes after them shows that the daemon has seen them.
	try(labhost.Attach(m.Lab, "late", &lab.Interface{Box: m.Box, Name: "eno2"})).In(m)
	m.WaitPorts(m.Daemon, "eno1/1500 eno2/1500 host/1500")
	m.OK(m.admin.Greet(m.Host))
	m.WaitHealthy(m.Daemon)
	m.IP(m.Box, "route add default via 169.254.0.1 dev eno1")
	m.WaitNote(m.Daemon, "eno1 has routes of this box")
}
