package netns

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/safchain/ethtool"

	"bridged/internal/admin/rpc"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/testbed"
)

func TestTheLocalPortGivesTheBoxAnAddress(t *testing.T) {
	r := sharedRig(t)
	harness.NeedTun(t)
	_, far := r.Line(2, testbed.Plan{Settings: map[string]string{"b1": `tap = "br0"`}})
	b, own := r.Bridges[0], netip.MustParseAddr("192.0.2.200")
	tap := b.Box.Interface("br0")
	r.OK(tap.AddAddress(netip.PrefixFrom(own, 24)))
	r.Transfer(b.Box, far.Box, far.IPv4, 20*harness.Megabyte)
	// The acknowledgements of the next transfer would lower the mean, by as many as miss the cache.
	if c := try(netconf.Counters(tap)).In(r); c.TxBytes/c.TxPackets < 1600 {
		t.Errorf("frames left the stack with %d bytes on average, so without offloads", c.TxBytes/c.TxPackets)
	}
	r.Transfer(far.Box, b.Box, own, 20*harness.Megabyte)
	r.Datagrams(far.Box, b.Box, own)
	address := try(tap.Link()).In(r).Attrs().HardwareAddr.String()
	b.Daemon.Kill()
	r.OK(b.Daemon.Start())
	if again := try(tap.Link()).In(r).Attrs().HardwareAddr.String(); again != address {
		t.Errorf("the local port was %s and is now %s", address, again)
	}
}

func TestDHCPOnTheLocalPort(t *testing.T) {
	r := sharedRig(t, "busybox")
	harness.NeedTun(t)
	_, server := r.Line(2, testbed.Plan{Settings: map[string]string{"b1": `tap = "br0"`}})
	file := filepath.Join(r.Dir, "dhcp.conf")
	r.OK(os.WriteFile(file, fmt.Appendf(nil, "interface eth0\nstart 192.0.2.77\nend 192.0.2.77\nlease_file %s.leases\npidfile %[1]s.pid\n", file), 0o600))
	try(server.Box.Start(nil, "busybox", "udhcpd", "-f", "-a", "10", file)).In(r)
	r.Contains(try(r.Bridges[0].Box.Run("busybox", "udhcpc", "-i", "br0", "-f", "-q", "-n", "-T", "1", "-t", "30", "-s", "/bin/true")).In(r), "lease of 192.0.2.77")
}

func TestTheTapOfAVirtualMachineIsAPort(t *testing.T) {
	g := sharedRig(t).addGuest(1)
	g.reachPeer()
	answer := g.peer.Probe(stranger).Frame(0)
	g.OK(g.peer.Send(answer))
	// The daemon's BPDUs keep this read from blocking for good.
	start := binary.Size(offloadHeader{})
	for buffer, deadline := make([]byte, 2048), time.Now().Add(lab.Patience); !slices.Equal(buffer[start:try(g.tap.Read(buffer)).In(g)], answer); {
		if time.Now().After(deadline) {
			t.Fatal("the guest got no answer")
		}
	}
}

func TestANICIsLeftAsItWasFound(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(harness.PortSettings(labnet.HostPort, "mtu = 4000"))
	r.Lay(topology.Mesh(1), plan)
	b := r.Bridges[0]
	port := b.Box.Interface(labnet.HostPort)
	r.OK(port.SetUp(false))
	before := r.Describe(port)
	r.OK(r.Start(plan))
	for _, killed := range []bool{false, true} {
		if killed {
			r.OK(b.Daemon.Start())
			b.Daemon.Kill()
			r.OK(b.Daemon.Start())
		}
		r.OK(r.Settle())
		r.Contains(r.Describe(port), "up true, MTU 4000, promiscuous 1")
		if r.OK(b.Daemon.Stop()); r.Describe(port) != before {
			t.Errorf("after a kill (%v) the NIC is %s, and was %s", killed, r.Describe(port), before)
		}
	}
}

// Of the virtual interfaces a macvlan takes the wish for LRO, though nothing below it could grant that.
func TestLargeReceiveOffloadIsOffWhileANICIsAPort(t *testing.T) {
	r := sharedRig(t, "ip")
	box := try(r.Namespace("box")).In(r)
	r.OK(netconf.IP(box, "link add below type veth peer name beyond"), netconf.IP(box, "link add nic link below type macvlan"))
	port := box.Interface("nic")
	r.OK(netconf.Ethtool(port, func(tool *ethtool.Ethtool) error { return tool.Change(port.Name, map[string]bool{"rx-lro": true}) }))
	expect := func(when string, want bool) {
		r.OK(netconf.Ethtool(port, func(tool *ethtool.Ethtool) error {
			features, err := tool.FeaturesWithState(port.Name)
			if features["rx-lro"].Requested != want {
				t.Errorf("%s LRO is %+v", when, features["rx-lro"])
			}
			return err
		}))
	}
	expect("at first", true)
	d := try(box.StartDaemon("", port.Name)).In(r)
	expect("on a port", false)
	d.Kill()
	r.OK(d.Start(), d.Stop())
	expect("after a kill, a start and a stop", true)
}

func TestTheBoxStaysSilentOnAPort(t *testing.T) {
	r := sharedRig(t)
	r.Lay(topology.Mesh(1), testbed.Plan{})
	b, own := r.Bridges[0], netip.MustParseAddr("192.0.2.200")
	// The stack answers ARP for any of its addresses, on any interface.
	r.OK(b.Box.Interface("lo").AddAddress(netip.PrefixFrom(own, 32)), netconf.Sysctl(b.Box, "ipv4/conf/all/rp_filter", "0"), netconf.Sysctl(b.Box, "ipv4/conf/host/rp_filter", "0"), r.Start(testbed.Plan{}), r.Settle())
	spoken := r.Record(b.Host.Interface, func(frame []byte) bool { return !ether.Destination(frame).IsLinkLocal() })
	bpdus := r.Record(b.Host.Interface, func(frame []byte) bool { return ether.Destination(frame) == ether.BridgeGroup })
	request := slices.Concat(ether.AppendHeader(nil, ether.Broadcast, b.Host.Address, ether.TypeARP), []byte{0, 1, 8, 0, 6, 4, 0, 1},
		b.Host.Address.Append(nil), make([]byte, 4+6), own.AsSlice())
	// Bringing the port up again makes IPv6 announce itself.
	r.OK(b.Box.Interface(labnet.HostPort).SetUp(false), b.Box.Interface(labnet.HostPort).SetUp(true))
	r.WaitFrames(bpdus, 1)
	r.OK(b.Host.Send(request))
	r.WaitFrames(bpdus, 3)
	if frames := spoken.All(); len(frames) > 0 {
		t.Fatalf("the box sent %x", frames[0])
	}
	r.OK(b.Daemon.Stop(), b.Host.Send(request))
	until(r, "an answer once the daemon is gone", func() (int, bool) {
		return len(spoken.All()), slices.ContainsFunc(spoken.All(), func(frame []byte) bool { return ether.TypeOf(frame) == ether.TypeARP })
	})
}

func TestPortsFollowTheInterfaces(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), harness.Settings(harness.EdgePort("lan*", "")))
	b := r.Bridges[0]
	port := &lab.Interface{Box: b.Box, Name: "spare"}
	h := try(labhost.Attach(r.Lab, "late", port)).In(r)
	// A NIC is down for its renaming. A daemon that took it just then would give it back down.
	rename := func(name string) error {
		defer b.Daemon.Signal(syscall.SIGCONT)
		return errors.Join(procs.Freeze(b.Daemon.Process), netconf.Rename(port, name))
	}
	r.OK(rename("lan0"), h.Greet(b.Host), rename("lan1"), netconf.SetMTU(*port, 1400))
	r.WaitPorts(b.Daemon, "host/1500 lan1/1400")
	r.OK(h.Greet(b.Host), rename("gone"))
	r.WaitPorts(b.Daemon, "host/1500")
	until(r, "the NIC given back", func() (string, bool) {
		return r.Describe(*port), r.Describe(*port) == "up true, MTU 1400, promiscuous 0"
	})
	r.OK(netconf.Delete(b.Box.Interface(labnet.HostPort)))
	r.WaitNote(b.Daemon, "host is missing")
}

func TestAPortComesAndGoesAgainAndAgainUnderTraffic(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(1, harness.Settings(harness.EdgePort("churn*", "")))
	bridge, guest := r.Bridges[0], try(r.Namespace("guest")).In(r)
	r.OK(a.Greet(b))
	stream := try(a.Stream(b, a.Probe(ether.Broadcast), 2*time.Millisecond)).In(r)
	descriptors, goroutines := try(procs.UsageOf(bridge.Daemon.Process)).In(r).Descriptors, r.usualGoroutines(bridge.Box)
	for range harness.Size(20, 500) {
		inside, port := guest.Interface("eth0"), bridge.Box.Interface("churn0")
		r.OK(r.Cable(&inside, &port, 1500))
		got := r.Record(inside, harness.From(a.Address))
		r.WaitFrames(got, 1)
		r.OK(got.Send(sized(b.Address, 60)), netconf.Delete(port))
		got.Close()
	}
	r.OK(stream.Flowing(20))
	if result := stream.Stop(); result.Lost > 0 {
		t.Errorf("the other ports: %v", result)
	}
	r.WaitPorts(bridge.Daemon, "host/1500 second/1500")
	until(r, "no leak and no spinning", func() (string, bool) {
		before := try(procs.UsageOf(bridge.Daemon.Process)).In(r)
		r.OK(r.Sleep(200 * time.Millisecond))
		after, running := try(procs.UsageOf(bridge.Daemon.Process)).In(r), r.goroutines(bridge.Box)
		return fmt.Sprint(before, after, running), after.Descriptors <= descriptors && running <= goroutines && after.CPU-before.CPU < 20*time.Millisecond
	})
}

func TestAnyReloadWorksOrIsRefusedWhole(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(2, testbed.Plan{})
	bridge, spares := r.Bridges[0], []string{"lan1", "lan2", "lan3"}
	for _, name := range spares {
		try(labhost.Attach(r.Lab, name, &lab.Interface{Box: bridge.Box, Name: name})).In(r)
	}
	r.OK(a.Greet(b))
	stream, random := r.Stream(a, b, a.Probe(b.Address)), rand.New(rand.NewPCG(1, 2))
	keys := []string{"", "pvid = 10", `tagged = ["5-9", 10]`, "pvid = 7; tagged = [7, 8]", `role = "core"`, `mirror = ["host"]`, "rate = \"1M\"", "mtu = 2000", "isolated = true"}
	faults := []string{harness.PortSettings("nowhere", ""), harness.PortSettings("lan1", "pvid = 5000"), "[[port", harness.PortSettings("lan1", "mtu = 3000") + harness.PortSettings("lo", "")}
	state := func() (text string) {
		for _, port := range try(lab.Ask(bridge.Daemon, rpc.GetPorts)).In(r).Ports {
			text += fmt.Sprintln(port.Name, port.PVID, port.Tagged)
		}
		for _, name := range spares {
			text += fmt.Sprintln(try(bridge.Box.Interface(name).Link()).In(r).Attrs().MTU)
		}
		return text
	}
	for range 60 {
		text, wanted := bridge.Settings, 2
		for _, i := range random.Perm(len(spares))[:random.IntN(len(spares)+1)] {
			text, wanted = text+harness.PortSettings(spares[i], "edge = true; "+keys[random.IntN(len(keys))]), wanted+1
		}
		if before := state(); random.IntN(3) == 0 {
			if err := bridge.Daemon.Reload(text + faults[random.IntN(len(faults))]); err == nil || state() != before {
				t.Fatalf("a bad reload gave %v, and changed\n%sto\n%s", err, before, state())
			}
		} else if r.OK(bridge.Daemon.Reload(text)); r.Status(bridge.Daemon).Ports != wanted {
			t.Fatalf("want %d ports, have\n%s", wanted, state())
		}
	}
	r.OK(bridge.Daemon.Write(bridge.Settings + harness.PortSettings("lan2", "mtu = 1234")))
	bridge.Daemon.Signal(syscall.SIGHUP)
	r.WaitPorts(bridge.Daemon, "eth1/1500 host/1500 lan2/1234")
	r.OK(stream.Flowing(20))
	if result := stream.Stop(); result.Lost > 0 || result.Duplicates > 0 {
		t.Errorf("the unchanged ports: %v", result)
	}
}
