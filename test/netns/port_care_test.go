package netns

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/safchain/ethtool"
	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
)

func TestAPatternsInterfaceThatCannotOpenStopsNoReloadAndNoStart(t *testing.T) {
	r := sharedRig(t, "ip")
	a, b := r.Line(1, harness.Settings(harness.EdgePort("lan*", "mtu = 9000")))
	bridge := r.Bridges[0]
	r.IP(bridge.Box, "link add below type veth peer name beyond", "link add lan0 link below type macvlan")
	r.WaitNote(bridge.Daemon, "lan0 does not take an MTU of 9000")
	r.OK(bridge.Daemon.Reload(bridge.Settings), bridge.Daemon.Stop(), os.Remove(bridge.Daemon.Socket+".state"), bridge.Daemon.Start())
	r.WaitNote(bridge.Daemon, "lan0 does not take an MTU of 9000")
	r.OK(a.Greet(b))

	// One that is open already stays a port.
	r.OK(bridge.Daemon.Reload(strings.Replace(bridge.Settings, "9000", "1400", 1)))
	r.OK(bridge.Daemon.Reload(bridge.Settings))
	r.WaitNote(bridge.Daemon, "lan0 does not take an MTU of 9000")
	r.WaitPorts(bridge.Daemon, "host/1500 lan0/1400 second/1500")
	r.says(bridge.Daemon, "port set second cost=7", "cost")
}

func TestWhatADaemonLivesWithDoesNotStopTheNext(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		commands    []string
		note, ports string
	}{
		"an address": {[]string{"addr add 192.0.2.200/24 dev eno1"}, "eno1 has the address", "eno1/1400 host/1500"},
		"a master":   {[]string{"link add docker0 type bridge", "link set eno1 master docker0"}, "eno1 has a place in the bridge", "host/1500"},
		"its loss":   {[]string{"link del eno1"}, "eno1 is missing", "host/1500"},
		"a successor that cannot open": {
			[]string{"link del eno1", "link add below mtu 1300 type veth peer name beyond", "link add eno1 link below type macvlan"},
			"eno1 does not take an MTU of 1400", "host/1500",
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := sharedRig(t, "ip").manage("eno1")
			m.OK(m.Daemon.Reload(m.Settings + harness.PortSettings("eno1", "mtu = 1400")))
			m.IP(m.Box, test.commands...)
			for _, signal := range []syscall.Signal{syscall.SIGUSR2, syscall.SIGKILL} {
				m.WaitNote(m.Daemon, test.note)
				m.OK(m.Daemon.Restart(signal))
				m.WaitPorts(m.Daemon, test.ports)
			}
			m.WaitNote(m.Daemon, test.note)
			m.says(m.Daemon, "reload", "Nothing has changed")
		})
	}
}

func TestAServiceStartsWithoutANamedNICThatTheBoxUses(t *testing.T) {
	r := sharedRig(t, "ip")
	box := try(r.Namespace("box")).In(r)
	for _, name := range []string{"eth1", "eth2"} {
		try(labhost.Attach(r.Lab, name, &lab.Interface{Box: box, Name: name})).In(r)
	}
	r.IP(box, "addr add 192.0.2.200/24 dev eth1")
	d := try(box.StartDaemon("", "--wait=30s", "eth1", "eth2")).In(r)
	r.WaitPorts(d, "eth2/1500")
	r.WaitNote(d, "eth1 has the address 192.0.2.200/24, and is left to the box")
}

func TestPortsThatFindNoDescriptorsAreNamed(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(1, harness.Settings(guestVeths))
	bridge := r.Bridges[0]
	d, guests := bridge.Daemon, try(r.Namespace("guests")).In(r)
	stream := r.Stream(a, b, a.Probe(b.Address))
	var ample unix.Rlimit
	r.OK(unix.Prlimit(d.PID(), unix.RLIMIT_NOFILE, nil, &ample))
	limit := func(count uint64) {
		r.OK(unix.Prlimit(d.PID(), unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: count, Max: ample.Max}, nil))
	}
	const count = 20
	limit(uint64(len(try(filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", d.PID()))).In(r)) + 60))
	for n := range count {
		r.OK(r.Cable(&lab.Interface{Box: guests, Name: fmt.Sprint("eth", n)}, &lab.Interface{Box: bridge.Box, Name: fmt.Sprint("veth", n)}, 1500))
	}
	r.WaitNote(d, fmt.Sprintf("veth%d cannot open, since the daemon is short of file descriptors", count-1))
	r.OK(d.Reload(bridge.Settings))

	// With none at all it says so, and afterwards catches up with what it has missed.
	limit(0)
	r.OK(guests.Interface("eth0").SetUp(false))
	r.waitOutput(d.Process, "new interfaces get no ports")
	limit(ample.Cur)
	r.WaitPort(d, "veth0", api.KindDown, "")
	until(r, "all ports", func() (int, bool) { return r.Status(d).Ports, r.Status(d).Ports == count+2 })
	r.WaitHealthy(d)
	r.OK(stream.Flowing(20))
	if result := stream.Stop(); result.Lost > 0 {
		t.Errorf("the other ports: %v", result)
	}
}

func TestAnMTUThatIsSetBackIsRestored(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	r.Line(1, harness.Settings(withLocalPort+harness.PortSettings("br0", "mtu = 9000")+harness.PortSettings("host", "mtu = 9000")))
	b := r.Bridges[0]
	r.IP(b.Box, "link set br0 mtu 1500", "link set host mtu 1500", "link set second mtu 1400")
	for _, name := range []string{"br0", "host"} {
		r.WaitNote(b.Daemon, name+" had its MTU changed")
		r.Contains(r.Describe(b.Box.Interface(name)), "MTU 9000")
	}
	r.WaitPorts(b.Daemon, "br0/9000 host/9000 second/1400")
	r.OK(netconf.SetMTU(b.Host.Interface, 9000), netconf.IP(b.Box, "addr add 192.0.2.200/24 dev br0"))
	r.Transfer(b.Host.Box, b.Box, netip.MustParseAddr(boxAddress), harness.Megabyte)
}

func TestAPortIsFoundByItsAltname(t *testing.T) {
	const altname = "enx0200000077010-long"
	r := sharedRig(t, "ip")
	plan := harness.Settings(harness.EdgePort("lan*", "cost = 7") + harness.EdgePort(altname, "mtu = 1400"))
	r.Lay(topology.Mesh(1), plan)
	b := r.Bridges[0]
	plug := func(name string) *labhost.Host {
		h := try(labhost.Attach(r.Lab, name, &lab.Interface{Box: b.Box, Name: name})).In(r)
		r.IP(b.Box, "link property add dev "+name+" altname "+altname)
		return h
	}
	h := plug("lan0")
	r.OK(r.Start(plan), h.Greet(b.Host), b.Daemon.Reload(b.Settings))
	r.WaitPorts(b.Daemon, "host/1500 lan0/1400")
	if cost := r.Port(b.Daemon, "lan0").Cost; cost != 7 {
		t.Errorf("the entry for its other name is lost: the cost is %d", cost)
	}
	r.WaitHealthy(b.Daemon)

	// It comes back under another name, and its old one is another's.
	r.IP(b.Box, "link del lan0")
	r.WaitNote(b.Daemon, altname+" is missing")
	h = plug("usb3")
	try(labhost.Attach(r.Lab, "other", &lab.Interface{Box: b.Box, Name: "lan0"})).In(r)
	r.WaitPorts(b.Daemon, "host/1500 lan0/1500 usb3/1400")
	r.OK(h.Greet(b.Host))
	try(b.Daemon.Command("port", "set", altname, "mtu=1300")).In(r)
	r.WaitPorts(b.Daemon, "host/1500 lan0/1500 usb3/1300")
}

func TestHalfDuplexAboveAGigabitIsNotBelieved(t *testing.T) {
	g := sharedRig(t).addGuest(1)
	port := g.Bridges[0].Box.Interface(guestPort)
	setHalfDuplex := func(speed uint16) {
		g.OK(netconf.Ethtool(port, func(tool *ethtool.Ethtool) error {
			var settings ethtool.EthtoolCmd
			_, getErr := tool.CmdGet(&settings, guestPort)
			settings.Speed = speed
			settings.Duplex = 0
			_, setErr := tool.CmdSet(&settings, guestPort)
			return errors.Join(getErr, setErr)
		}), port.SetUp(false), port.SetUp(true))
		until(g.rig, "the new speed", func() (api.Port, bool) {
			now := g.Port(g.daemon, guestPort)
			return now, now.Speed == int(speed) && now.Kind != api.KindDown
		})
	}
	setHalfDuplex(100)
	g.WaitNote(g.daemon, "half duplex")
	setHalfDuplex(2500)
	g.WaitHealthy(g.daemon)
}

func TestALocalPortThatCannotBeMadeAgainDoesNotStopTheNextStart(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	a, b := r.Line(1, harness.Settings(withLocalPort))
	box, d := r.Bridges[0].Box, r.Bridges[0].Daemon
	r.OK(procs.Freeze(d.Process))
	r.IP(box, "link del br0", "link add br0 type bridge")
	d.Signal(syscall.SIGCONT)
	r.WaitNote(d, "br0 exists and is no TAP device")
	r.OK(d.Restart(syscall.SIGUSR2), a.Greet(b))
	r.WaitNote(d, "br0 exists and is no TAP device")
	r.IP(box, "link del br0")
	r.WaitPort(d, "br0", api.KindAccess, api.StateForwarding)
}
