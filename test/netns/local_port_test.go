package netns

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/host/linux/tap"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

const withLocalPort = "tap = \"br0\"\n"

func (r *rig) ipShows(box *lab.Namespace, arguments string) string {
	r.Helper()
	return try(box.Run("ip", strings.Fields(arguments)...)).In(r)
}

func TestTheLocalPortOutlivesTheDaemon(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	_, far := r.Line(2, testbed.Plan{Settings: map[string]string{"b1": withLocalPort + harness.PortSettings("br0", "mtu = 1400")}})
	b := r.Bridges[0]
	r.IP(b.Box, "link set br0 address 02:00:00:00:77:01", "addr add 192.0.2.200/24 dev br0", "route add 203.0.113.0/24 via 192.0.2.2",
		"link add link br0 name upper type macvlan")
	outfit := func() string {
		text := r.ipShows(b.Box, "-4 addr show br0") + r.ipShows(b.Box, "link show br0") + r.ipShows(b.Box, "route") + r.ipShows(b.Box, "link show upper")
		return regexp.MustCompile(`<.*>| state \w+| linkdown`).ReplaceAllString(text, "")
	}
	before := outfit()
	r.Contains(before, "mtu 1400", "02:00:00:00:77:01", "203.0.113.0/24")
	// The box would not ask twice within the test's patience.
	r.OK(netconf.Sysctl(b.Box, "ipv4/neigh/br0/retrans_time_ms", "600000"))
	echo := try(traffic.StartEcho(b.Box, far.Box, far.IPv4)).In(r)
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGUSR2, syscall.SIGKILL} {
		r.OK(echo.Flowing(20))
		b.Daemon.Signal(signal)
		_ = b.Daemon.Wait() // a kill is an error
		r.IP(b.Box, "neigh flush dev br0")
		if away := outfit(); away != before {
			t.Errorf("after %v it has\n%s\nfor\n%s", signal, away, before)
		}
		r.OK(b.Daemon.Start(), echo.Flowing(20))
	}
	r.Transfer(far.Box, b.Box, netip.MustParseAddr(boxAddress), harness.Megabyte)
	r.WaitHealthy(b.Daemon)

	r.says(b.Daemon, "cleanup", "A running daemon keeps br0")
	r.OK(b.Daemon.Stop(), b.Daemon.Write(strings.Replace(b.Settings, "br0", "br1", 2)), b.Daemon.Start())
	r.WaitNote(b.Daemon, "br0 was a local port")
	r.says(b.Daemon, "cleanup br0", "Deleted br0.")
	r.WaitHealthy(b.Daemon)
}

func TestATapThatExistsIsAdopted(t *testing.T) {
	t.Parallel()
	for _, options := range []string{"", "pi", "multi_queue", "vnet_hdr user 0"} {
		t.Run(options, func(t *testing.T) {
			r := sharedRig(t, "ip")
			harness.NeedTun(t)
			r.Lay(topology.Mesh(1), testbed.Plan{})
			b := r.Bridges[0]
			r.IP(b.Box, "tuntap add br0 mode tap "+options, "link set br0 address 02:00:00:00:77:01", "addr add 192.0.2.200/24 dev br0")
			r.OK(r.Start(harness.Settings(withLocalPort)))
			r.Transfer(b.Host.Box, b.Box, netip.MustParseAddr(boxAddress), harness.Megabyte)
			r.OK(b.Daemon.Stop())
			r.says(b.Daemon, "cleanup", "Nothing was left behind.")
			r.Contains(r.ipShows(b.Box, "addr show br0"), "02:00:00:00:77:01", boxAddress)
		})
	}
}

func TestWhatCannotBeTheLocalPortIsRefused(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	box := try(r.Namespace("box")).In(r)
	r.IP(box, "link add kernel type bridge", "tuntap add routed mode tun")
	var guest *os.File
	r.OK(box.Do(func() (err error) {
		guest, _, err = tap.Create("guests", stranger)
		return err
	}))
	defer guest.Close()
	try(box.StartDaemon("", "--tap=taken")).In(r)
	for name, refusal := range map[string]string{
		"kernel": "kernel exists and is no TAP device",
		"routed": "routed exists and is no TAP device",
		"guests": "another program has guests open",
		"taken":  "taken is already a port of another bridged",
	} {
		_, err := box.StartDaemon(`metrics = "off"`, "--tap="+name)
		r.Contains(fmt.Sprint(err), refusal)
	}
	// A start that fails leaves no local port.
	_, err := box.StartDaemon(`metrics = "off"`+harness.PortSettings("fresh", "mtu = 65535"), "--tap=fresh")
	if _, absence := box.Interface("fresh").Link(); err == nil || absence == nil {
		t.Errorf("the start gives %v, and the look for its port %v", err, absence)
	}
}

func TestTheLocalPortIsTheUplinkOfAKernelBridge(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	_, far := r.Line(2, testbed.Plan{Settings: map[string]string{"b1": withLocalPort + harness.PortSettings("vm*", "")}})
	b := r.Bridges[0]
	guest := try(labhost.Attach(r.Lab, "guest", &lab.Interface{Box: b.Box, Name: "guest0"})).In(r)
	r.IP(b.Box, "link add vmbr0 up type bridge", "link set br0 master vmbr0", "link set guest0 master vmbr0", "addr add 192.0.2.200/24 dev vmbr0",
		"link add wayout type vxlan id 1 dstport 4789", "link set wayout master vmbr0")
	r.OK(guest.Number(50))
	// A kernel bridge logs each frame that comes in from one of its own addresses.
	bpdus := r.Record(guest.Interface, func(frame []byte) bool { return ether.Destination(frame) == ether.BridgeGroup })
	if own := try(testbed.HostOn(b.Box.Interface("br0"))).In(r).Address; ether.Source(r.WaitFrames(bpdus, 1)[0]) == own {
		t.Errorf("BPDUs come from the box's own address, %v", own)
	}
	for range 2 {
		r.Transfer(guest.Box, far.Box, far.IPv6, 5*harness.Megabyte)
		r.Transfer(far.Box, guest.Box, guest.IPv4, 5*harness.Megabyte)
		r.Transfer(far.Box, b.Box, netip.MustParseAddr(boxAddress), harness.Megabyte)
		try(guest.Reach(far, guest.Probe(far.Address, labhost.Tag(3, 10)))).In(r)
		r.BroadcastsArriveOnce([]*labhost.Host{guest, far, b.Host})
		r.WaitPorts(b.Daemon, "br0/1500 eth1/1500 host/1500")
		r.OK(b.Daemon.Restart(syscall.SIGTERM))
	}
}

func TestTheIDStaysAndClonesDiffer(t *testing.T) {
	r := sharedRig(t, "ip")
	harness.NeedTun(t)
	identity := func(d *lab.Daemon) string {
		return fmt.Sprint(r.Status(d).ID, " ", try(testbed.HostOn(d.Box.Interface("br0"))).In(r).Address)
	}
	seen := map[string]bool{}
	for _, name := range []string{"clone", "clone", "empty"} {
		box := try(r.Namespace(name)).In(r)
		if name == "clone" {
			r.IP(box, "link add eth0 address 02:00:00:00:77:01 type veth peer name other")
		}
		d := try(box.StartDaemon("", "--tap=br0", "eth*")).In(r)
		first := identity(d)
		for part := range strings.FieldsSeq(first) {
			if seen[part] {
				t.Errorf("two boxes have %s", part)
			}
			seen[part] = true
		}
		// As after a reboot: nothing is left, and a virtual port has a new address.
		r.OK(d.Stop())
		r.says(d, "cleanup", "Deleted br0.")
		r.IP(box, "link add eth1 address 02:00:00:00:00:01 type veth peer name another")
		if left := try(filepath.Glob(d.Socket + "*")).In(r); len(left) > 0 {
			t.Errorf("%v is left", left)
		}
		if r.OK(d.Start()); identity(d) != first {
			t.Errorf("%s was %s, and is %s", name, first, identity(d))
		}
	}
}

// The store is systemd's, as far as a daemon can tell. The guest has the real one.
func TestSystemdKeepsTheLocalPortsCarrier(t *testing.T) {
	r := sharedRig(t, "sh")
	harness.NeedTun(t)
	r.Lay(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	systemd := try(net.ListenUnixgram("unixgram", &net.UnixAddr{Name: r.Dir + "/notify"})).In(r)
	defer systemd.Close()
	r.OK(b.Box.Interface(labnet.HostPort).SetUp(false), os.WriteFile(r.Dir+"/settings", []byte(withLocalPort+harness.EdgePort(labnet.HostPort, "mtu = 1400")), 0o600))
	found := r.Describe(b.Box.Interface(labnet.HostPort))
	var held []*os.File
	start := func() *lab.Process {
		environment := []string{"NOTIFY_SOCKET=" + r.Dir + "/notify"}
		if held != nil {
			environment = append(environment, "LISTEN_FDS=1", "LISTEN_FDNAMES=local")
		}
		p := try(b.Box.StartWith(held, environment, "sh", "-c", `LISTEN_PID=$$ exec "$@"`, "sh", harness.Binary, "run", "--config", r.Dir+"/settings", "--socket", r.Dir+"/socket")).In(r)
		old := held
		held = r.storedUntilReady(systemd)
		for _, file := range old {
			r.OK(file.Close())
		}
		return p
	}
	carrierChanges := func() string {
		return regexp.MustCompile(`transns\s+(\d+\s+)+`).FindString(r.ipShows(b.Box, "-s -s link show br0")) +
			regexp.MustCompile(`transns\s+(\d+\s+)+`).FindString(r.ipShows(b.Box, "-s -s link show "+labnet.HostPort))
	}
	daemon := start()
	r.OK(netconf.IP(b.Box, "addr add 192.0.2.200/24 dev br0"))
	before := carrierChanges()
	r.Contains(before, "transns")
	for _, signal := range []syscall.Signal{syscall.SIGUSR2, syscall.SIGKILL} {
		daemon.Signal(signal)
		_ = daemon.Wait() // a kill is an error
		r.Contains(r.Describe(b.Box.Interface(labnet.HostPort)), "up true, MTU 1400", "clsact")
		daemon = start()
		r.Transfer(b.Host.Box, b.Box, netip.MustParseAddr(boxAddress), harness.Megabyte)
	}
	if after := carrierChanges(); after != before {
		t.Errorf("the counts of carrier changes were\n%s\nand are\n%s", before, after)
	}
	if r.OK(daemon.Stop(), held[0].Close()); r.Describe(b.Box.Interface(labnet.HostPort)) != found {
		t.Errorf("a stop for good leaves %s for %s", r.Describe(b.Box.Interface(labnet.HostPort)), found)
	}
}

// storedUntilReady returns the one descriptor that a daemon has sent before it was ready.
func (r *rig) storedUntilReady(systemd *net.UnixConn) (stored []*os.File) {
	r.Helper()
	r.OK(systemd.SetReadDeadline(time.Now().Add(lab.Patience)))
	message, beside := make([]byte, 256), make([]byte, 64)
	for {
		size, besideSize, _, _, err := systemd.ReadMsgUnix(message, beside)
		r.OK(err)
		if strings.HasPrefix(string(message[:size]), "FDSTORE=1") {
			rights := try(syscall.ParseSocketControlMessage(beside[:besideSize])).In(r)
			stored = append(stored, os.NewFile(uintptr(try(syscall.ParseUnixRights(&rights[0])).In(r)[0]), "local"))
		}
		if string(message[:size]) == "READY=1" && len(stored) == 1 {
			return stored
		} else if string(message[:size]) == "READY=1" {
			r.OK(errors.New("the daemon is ready without having stored its local port"))
		}
	}
}
