package netns

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/packet"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

// managed is a bridge with the pattern e*, and with a NIC that leads to an admin.
type managed struct {
	*rig
	*labnet.Bridge
	nic   lab.Interface
	admin *labhost.Host
}

func (r *rig) manage(name string) *managed {
	r.Helper()
	plan := harness.Settings(harness.EdgePort(name, ""))
	r.Lay(topology.Mesh(1), plan)
	m := &managed{rig: r, Bridge: r.Bridges[0], nic: r.Bridges[0].Box.Interface("eno1")}
	m.admin = try(labhost.Attach(r.Lab, "admin", &m.nic)).In(r)
	r.OK(m.admin.Number(50), m.nic.SetUp(false), r.Start(plan), m.admin.Greet(m.Host))
	return m
}

// waitGivenBack wants nothing of the daemon on the NIC, which is to stay up.
func (m *managed) waitGivenBack() {
	m.Helper()
	m.WaitPorts(m.Daemon, "host/1500")
	until(m.rig, "the NIC given back", func() (string, bool) {
		state := m.Describe(m.nic)
		return state, strings.HasPrefix(state, "up true") && !strings.Contains(state, "clsact")
	})
}

const boxAddress = "192.0.2.200"

func (m *managed) logIn() { m.Connect(m.admin.Box, m.Box, netip.MustParseAddr(boxAddress)) }

func TestAPatternGivesBackWhatTheBoxBeginsToUse(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		use     []string
		note    string
		endUse  string
		lasting bool
	}{
		"an address":      {[]string{"addr add 192.0.2.200/24 dev eno1"}, "eno1 has the address 192.0.2.200/24", "addr flush dev eno1", true},
		"an IPv6 address": {[]string{"addr add 2001:db8::200/64 dev eno1"}, "eno1 has the address 2001:db8::200/64", "addr flush dev eno1", true},
		"a master":        {[]string{"link add docker0 type bridge", "link set eno1 master docker0"}, "a place in the bridge or bond docker0", "link set eno1 nomaster", true},
		"a route":         {[]string{"route add 198.51.100.7 dev eno1"}, "eno1 has routes of this box", "route del 198.51.100.7", true},
		"an address above it": {
			[]string{"link add mgmt link eno1 type macvlan", "addr add 192.0.2.200/24 dev mgmt"},
			"eno1 has mgmt on top of it, with the address 192.0.2.200/24", "link del mgmt", true,
		},
		"an idle device above it": {[]string{"link add mgmt link eno1 type macvlan"}, "eno1 has mgmt on top of it", "link del mgmt", false},
	} {
		t.Run(name, func(t *testing.T) {
			m := sharedRig(t, "ip").manage("e*")
			m.IP(m.Box, test.use...)
			m.WaitNote(m.Daemon, test.note)
			m.waitGivenBack()
			m.IP(m.Box, test.endUse)
			if test.lasting {
				m.WaitNote(m.Daemon, "eno1 has had ")
				if m.Daemon.Reload(m.Settings+harness.PortSettings("eno1", "")+harness.PortSettings("nowhere", "")) == nil {
					t.Fatal("a bad reload was taken")
				}
				m.OK(m.Daemon.Reload(m.Settings))
				m.waitGivenBack()
				m.OK(m.Daemon.Reload(m.Settings + harness.PortSettings("eno1", "")))
			}
			m.WaitPorts(m.Daemon, "eno1/1500 host/1500")
			m.OK(m.admin.Greet(m.Host))
			m.WaitHealthy(m.Daemon)
		})
	}
}

func TestAPatternGivesBackANICUnderAContainersMacvlan(t *testing.T) {
	m := sharedRig(t, "ip").manage("e*")
	container := try(m.Namespace("container")).In(m)
	m.IP(m.Box, "link add link eno1 name inside netns "+container.Path()+" type macvlan")
	m.IP(container, "link set inside up", "addr add 192.0.2.200/24 dev inside")
	m.WaitNote(m.Daemon, "eno1 has a macvlan or the like on top of it")
	m.Connect(m.admin.Box, container, netip.MustParseAddr(boxAddress))
	m.IP(container, "link del inside")
	m.WaitPorts(m.Daemon, "eno1/1500 host/1500")
}

func TestAPatternLetsTheBoxGetALease(t *testing.T) {
	m := sharedRig(t, "ip", "busybox").manage("e*")
	file := filepath.Join(m.Dir, "dhcp.conf")
	m.OK(os.WriteFile(file, fmt.Appendf(nil, "interface eth0\nstart %s\nend %[1]s\nlease_file %s.leases\npidfile %[2]s.pid\n", boxAddress, file), 0o600))
	try(m.admin.Box.Start(nil, "busybox", "udhcpd", "-f", "-a", "10", file)).In(m)
	script := filepath.Join(m.Dir, "bound")
	m.OK(os.WriteFile(script, []byte("#!/bin/sh\n[ $1 != bound ] || ip addr add $ip/24 dev $interface\n"), 0o700))
	try(m.Box.Run("busybox", "udhcpc", "-i", "eno1", "-f", "-q", "-n", "-T", "1", "-t", "10", "-s", script)).In(m)
	m.waitGivenBack()
	m.logIn()
}

func TestAPatternLetsANetworkManagerHearRouters(t *testing.T) {
	const advertisement = 134
	m := sharedRig(t, "ip").manage("e*")
	var listener, router net.PacketConn
	for conn, box := range map[*net.PacketConn]*lab.Namespace{&listener: m.Box, &router: m.admin.Box} {
		m.OK(box.Do(func() (err error) {
			*conn, err = net.ListenPacket("ip6:ipv6-icmp", "::")
			return err
		}))
		defer (*conn).Close()
	}
	heard := func() bool {
		everyone := &net.IPAddr{IP: net.IPv6linklocalallnodes, Zone: fmt.Sprint(try(m.admin.Link()).In(m).Attrs().Index)}
		_, _ = router.WriteTo(append([]byte{advertisement}, make([]byte, 15)...), everyone) // fails until the link-local address is ready
		m.Reach(m.admin, m.Host)
		m.OK(listener.SetReadDeadline(time.Now().Add(50 * time.Millisecond)))
		message := make([]byte, 1500)
		_, _, err := listener.ReadFrom(message)
		return err == nil && message[0] == advertisement
	}
	passed := m.Record(m.Host.Interface, func(frame []byte) bool { return len(frame) == 70 && frame[54] == advertisement })
	until(m.rig, "advertisements on the LAN", func() (int, bool) {
		if heard() {
			t.Fatal("the kernel was let take an address that nobody wants")
		}
		return len(passed.All()), len(passed.All()) > 1
	})
	m.OK(netconf.Sysctl(m.Box, "ipv6/conf/eno1/accept_ra", "0"))
	until(m.rig, "an advertisement in the box", func() (string, bool) { return "none", heard() })
}

func TestAPatternTakesNothingThatRestsOnTheLocalPort(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	r.Launch(topology.Mesh(1), harness.Settings(`tap = "br0"`+harness.PortSettings("br*", "")))
	b := r.Bridges[0]
	r.IP(b.Box, "link add br0v link br0 type macvlan")
	r.WaitNote(b.Daemon, "br0v has the port br0 beneath it")
	r.IP(b.Box, "link del br0v", "link add br1 type bridge", "link set br0 master br1")
	r.WaitNote(b.Daemon, "br1 has the port br0 beneath it")
	r.WaitPorts(b.Daemon, "br0/1500 host/1500")
}

func TestAPatternThatMatchesNothingIsShown(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(harness.EdgePort("eth[10-12]", "pvid = 30"))
	r.Lay(topology.Mesh(1), plan)
	b := r.Bridges[0]
	try(labhost.Attach(r.Lab, "bystander", &lab.Interface{Box: b.Box, Name: "eth1"})).In(r)
	r.OK(r.Start(plan))
	r.WaitNote(b.Daemon, "the pattern eth[10-12] matches no interface")
	meant := b.Box.Interface("eth11")
	try(labhost.Attach(r.Lab, "meant", &meant)).In(r)
	r.WaitPorts(b.Daemon, "eth11/1500 host/1500")
	// One that has matched is no typo.
	r.OK(netconf.Delete(meant))
	r.WaitPorts(b.Daemon, "host/1500")
	r.Contains(try(b.Daemon.Command("show", "status")).In(r), "Nothing matches eth[10-12]", "no problems found")
}

func TestANamedPortThatTheBoxWantsHasANote(t *testing.T) {
	m := sharedRig(t, "ip").manage("eno1")
	m.IP(m.Box, "addr add 192.0.2.200/24 dev eno1")
	m.WaitNote(m.Daemon, "eno1 has the address 192.0.2.200/24, which does not work on a port")
	m.WaitNote(m.Daemon, "ip addr del 192.0.2.200/24 dev eno1")
	m.OK(m.admin.Greet(m.Host))
	m.IP(m.Box, "addr flush dev eno1")
	m.WaitHealthy(m.Daemon)

	// The daemon found it down, but must not take the box's address down with it.
	m.IP(m.Box, "addr add 192.0.2.200/24 dev eno1")
	m.OK(m.Daemon.Stop())
	m.logIn()
}

func TestANamedNICUnderTheBoxsAddressIsRefused(t *testing.T) {
	m := sharedRig(t, "ip").manage("eno1")
	m.OK(m.Daemon.Stop())
	m.IP(m.Box, "link set eno1 up", "link add mgmt link eno1 up type macvlan", "addr add 192.0.2.200/24 dev mgmt")
	m.Contains(fmt.Sprint(m.Daemon.Start()), "eno1 has mgmt on top of it, with the address 192.0.2.200/24", "on top of a local port")
	m.logIn()
}

func TestAStartFreesWhatAKilledDaemonLeftOnTheBoxsNIC(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"e*", "eno1"} {
		t.Run(name, func(t *testing.T) {
			m := sharedRig(t, "ip").manage(name)
			m.Daemon.Kill()
			m.IP(m.Box, "addr add 192.0.2.200/24 dev eno1")
			if err := m.Daemon.Start(); (err == nil) != (name == "e*") {
				t.Errorf("the start gave %v", err)
			}
			m.logIn()
		})
	}
}

func TestAStartFreesANICThatIsNoLongerInTheSettings(t *testing.T) {
	m := sharedRig(t).manage("e*")
	m.Daemon.Kill()
	m.OK(m.Daemon.Write(strings.ReplaceAll(m.Settings, "e*", "lan*")), m.Daemon.Start())
	m.waitGivenBack()
}

func TestAPatternsPortThatCannotOpenIsTriedSlowly(t *testing.T) {
	r := sharedRig(t, "ip")
	r.Launch(topology.Mesh(1), harness.Settings(harness.EdgePort("lan*", "mtu = 9000")))
	b := r.Bridges[0]
	r.IP(b.Box, "link add below type veth peer name beyond", "link add lan0 link below type macvlan")
	r.WaitNote(b.Daemon, "lan0 does not take an MTU of 9000")
	// Each attempt brings it up and down, and changes its qdiscs.
	monitor := try(b.Box.Start(nil, "ip", "monitor", "link")).In(r)
	bpdus := r.Record(b.Host.Interface, func(frame []byte) bool { return ether.Destination(frame) == ether.BridgeGroup })
	r.WaitFrames(bpdus, 2)
	if events := strings.Count(monitor.Output(), "lan0@"); events > 20 {
		t.Errorf("lan0 has changed %d times between two BPDUs", events)
	}
	r.IP(b.Box, "link set below mtu 9000")
	r.WaitPorts(b.Daemon, "host/1500 lan0/9000")
}

func TestTheFenceIsRestored(t *testing.T) {
	t.Parallel()
	for _, removal := range []string{"qdisc del dev eno1 clsact", "filter del dev eno1 egress", "filter del dev eno1 ingress"} {
		t.Run(removal, func(t *testing.T) {
			m := sharedRig(t, "tc").manage("eno1")
			filters := func() (count int) {
				for _, hook := range []string{"ingress", "egress"} {
					count += strings.Count(try(m.Box.Run("tc", "filter", "show", "dev", "eno1", hook)).In(m), "bytecode")
				}
				return count
			}
			before := filters()
			m.OK(netconf.TC(m.Box, removal))
			m.WaitNote(m.Daemon, "eno1 lost its tc filters, which have been restored")
			until(m.rig, fmt.Sprint(before, " filters"), func() (int, bool) { return filters(), filters() == before })
			m.finisherWorks(m.admin, m.Host)
			if m.OK(m.Daemon.Stop()); m.Describe(m.nic) != "up false, MTU 1500, promiscuous 0" {
				t.Errorf("the NIC was left %s", m.Describe(m.nic))
			}
		})
	}
}

func TestAnAdminsIngressFilterSeesFramesBeforeTheFence(t *testing.T) {
	r := sharedRig(t, "tc")
	harness.NeedTun(t)
	a, b := r.Line(1, testbed.Plan{})
	box := r.Bridges[0].Box
	watcher := try(labhost.Attach(r.Lab, "watcher", &lab.Interface{Box: box, Name: "span"})).In(r)
	r.OK(box.Interface("span").SetUp(true), watcher.Listen())
	filters := func() int {
		return strings.Count(try(box.Run("tc", "filter", "show", "dev", labnet.HostPort, "ingress")).In(r), "bytecode")
	}
	before := filters()

	r.OK(netconf.TC(box, "filter add dev host ingress prio 100 u32 match u32 0 0 action mirred egress mirror dev span"))
	r.WaitNote(r.Bridges[0].Daemon, "host has tc filters on its ingress")
	probe := a.Probe(b.Address)
	r.OK(a.Send(probe.Frame(0)))
	until(r, "the frame at both hosts", func() ([2]int, bool) {
		counts := [2]int{len(b.Arrivals(probe.Series)), len(watcher.Arrivals(probe.Series))}
		return counts, counts == [2]int{1, 1}
	})

	r.OK(netconf.TC(box, "filter del dev host ingress prio 100"))
	until(r, fmt.Sprint(before, " filters"), func() (int, bool) { return filters(), filters() == before })
	r.WaitHealthy(r.Bridges[0].Daemon)
}

func TestTheLocalPortIsRestored(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	r.Launch(topology.Mesh(1), harness.Settings(`tap = "br0"`+harness.PortSettings("br0", "mtu = 1400")))
	b, own := r.Bridges[0], netip.MustParseAddr(boxAddress)
	r.IP(b.Box, "addr add 192.0.2.200/24 dev br0")
	r.Connect(b.Host.Box, b.Box, own)
	// A port that comes after the address shows that the daemon has seen that.
	r.OK(b.Daemon.Reload(b.Settings + harness.PortSettings("late*", "")))
	try(labhost.Attach(r.Lab, "late", &lab.Interface{Box: b.Box, Name: "late0"})).In(r)
	r.WaitPorts(b.Daemon, "br0/1400 host/1500 late0/1500")
	r.IP(b.Box, "link del br0")
	r.WaitNote(b.Daemon, "br0 was deleted, and has been made again")
	r.WaitPorts(b.Daemon, "br0/1400 host/1500 late0/1500")
	r.Transfer(b.Host.Box, b.Box, own, harness.Megabyte)
}

func TestEAPOLToAPortReachesTheBoxAlone(t *testing.T) {
	m := sharedRig(t).manage("eno1")
	var agent *packet.Conn
	index := try(m.nic.Link()).In(m).Attrs().Index
	m.OK(m.Box.Do(func() (err error) {
		agent, err = packet.Listen(&net.Interface{Index: index}, packet.Raw, int(ether.TypeEAPOL), nil)
		return err
	}))
	defer agent.Close()
	flooded := m.Record(m.Host.Interface, func(frame []byte) bool { return ether.TypeOf(frame) == ether.TypeEAPOL })
	eapol := func(to ether.Addr) []byte {
		return append(ether.AppendHeader(nil, to, m.admin.Address, ether.TypeEAPOL), make([]byte, 46)...)
	}
	m.OK(m.admin.Send(eapol(m.nic.Address)), m.admin.Send(eapol(stranger)), agent.SetDeadline(time.Now().Add(lab.Patience)))
	frame := make([]byte, 60)
	_, _, err := agent.ReadFrom(frame)
	if m.OK(err); ether.Destination(frame) != m.nic.Address {
		t.Errorf("the box got %x", frame)
	}
	if to := ether.Destination(m.WaitFrames(flooded, 1)[0]); to != stranger {
		t.Errorf("EAPOL to %v was flooded", to)
	}
	m.WaitDrops(m.Daemon, "eno1", "for_the_box", 1)
}
