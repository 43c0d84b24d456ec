package netns

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
	"bridged/test/lab/switches"
)

// site is a box whose uplink eth1 leads to a switch, with one more host on that. The box's own interface is br0.
type site struct {
	*rig
	box, other *lab.Namespace
	host       *labhost.Host
	cable      lab.Interface
	// daemon is nil where the kernel bridges.
	daemon   *lab.Daemon
	byKernel bool
}

// besideTheKernelBridge wants the same of both bridges. Their br0 is up, and has no carrier yet.
func besideTheKernelBridge(t *testing.T, programs []string, test func(*site)) {
	t.Parallel()
	for name, byKernel := range map[string]bool{"bridged": false, "kernel": true} {
		t.Run(name, func(t *testing.T) { test(sharedRig(t, append(programs, "ip")...).newSite(byKernel)) })
	}
}

func (r *rig) newSite(byKernel bool) *site {
	r.Helper()
	harness.NeedTun(r.T)
	s := &site{rig: r, byKernel: byKernel, box: try(r.Namespace("box")).In(r), host: try(labhost.New(r.Lab, "other")).In(r)}
	s.other = s.host.Box
	uplink := s.box.Interface("eth1")
	s.cable = try(switches.NewUnmanaged(r.Lab, "", 1500, &uplink, &s.host.Interface)).In(r)[0]
	r.OK(s.host.Number(2), uplink.SetUp(false))
	if byKernel {
		r.OK(switches.KernelBridge(s.box, "", "eth1"))
	} else {
		r.IP(s.box, "tuntap add br0 mode tap", "link set br0 up")
	}
	s.waitCarrier(false)
	return s
}

// boot brings the uplink up. With the daemon that listens for 3 s, unless settings say otherwise.
func (s *site) boot(settings string) {
	s.Helper()
	if s.byKernel {
		s.IP(s.box, "link set eth1 up")
	} else {
		s.daemon = try(s.box.StartDaemon(withLocalPort+settings, "eth1")).In(s)
	}
}

func (s *site) addGuest() lab.Interface {
	s.Helper()
	guest := try(labhost.Attach(s.Lab, "guest", &lab.Interface{Box: s.box, Name: "veth0"})).In(s)
	return guest.Interface
}

var guestVeths = harness.PortSettings("veth*", "edge = true")

func (s *site) hasCarrier() bool {
	return try(s.box.Interface("br0").Link()).In(s).Attrs().RawFlags&unix.IFF_LOWER_UP != 0
}

func (s *site) waitCarrier(want bool) {
	s.Helper()
	until(s.rig, fmt.Sprint("a carrier: ", want), func() (bool, bool) { return !want, s.hasCarrier() == want })
}

func (s *site) waitAddress(box *lab.Namespace, words string, want bool) {
	s.Helper()
	until(s.rig, fmt.Sprintf("%q in %s: %v", words, box.Name, want), func() (string, bool) {
		addresses := s.ipShows(box, "-o addr")
		return addresses, strings.Contains(addresses, words) == want
	})
}

// startContained runs a program whose children end with it, and whose files under /run and /var/lib are its own.
func (r *rig) startContained(box *lab.Namespace, command string) *lab.Process {
	r.Helper()
	// The shell stays, since a program that gives up its privileges would outlive unshare.
	script := "mount -t tmpfs none /run && mount -t tmpfs none /var/lib && " + command + "; exit"
	return try(box.Start(nil, "unshare", "--mount", "--pid", "--kill-child", "--mount-proc", "sh", "-c", script)).In(r)
}

func (r *rig) waitOutput(p *lab.Process, words string) {
	r.Helper()
	until(r, words, func() (string, bool) { return p.Output(), strings.Contains(p.Output(), words) })
}

const floatingAddress = "192.0.2.99"

func (s *site) startKeepalived(box *lab.Namespace, device string, priority int) *lab.Process {
	s.Helper()
	file := filepath.Join(s.Dir, box.Name+".conf")
	const text = "vrrp_instance pair {\n version 3\n interface %s\n virtual_router_id 7\n priority %d\n advert_int 0.4\n virtual_ipaddress {\n %s/24\n }\n}\n"
	s.OK(os.WriteFile(file, fmt.Appendf(nil, text, device, priority, floatingAddress), 0o600))
	return s.startContained(box, "keepalived --dont-fork --log-console --no-syslog --vrrp --use-file "+file)
}

func TestKeepalivedLetsGoWhenAllCablesArePulled(t *testing.T) {
	besideTheKernelBridge(t, []string{"keepalived", "unshare"}, func(s *site) {
		s.IP(s.box, "addr add 192.0.2.200/24 dev br0")
		s.boot(harness.EdgePort("eth1", ""))
		s.startKeepalived(s.box, "br0", 200)
		s.startKeepalived(s.other, "eth0", 100)
		s.waitAddress(s.box, floatingAddress, true)
		s.waitAddress(s.other, floatingAddress, false)
		s.OK(s.cable.SetUp(false))
		s.waitAddress(s.other, floatingAddress, true)
		s.waitAddress(s.box, floatingAddress, false)
		s.OK(s.cable.SetUp(true))
		s.waitAddress(s.box, floatingAddress, true)
	})
}

func TestKeepalivedStealsNothingWhileTheUplinkListens(t *testing.T) {
	besideTheKernelBridge(t, []string{"keepalived", "unshare"}, func(s *site) {
		s.startKeepalived(s.other, "eth0", 200)
		s.IP(s.box, "addr add 192.0.2.200/24 dev br0")
		backup := s.startKeepalived(s.box, "br0", 100)
		s.waitAddress(s.other, floatingAddress, true)
		s.waitOutput(backup, "entering FAULT state")
		s.addGuest() // which forwards at once
		s.boot(guestVeths)
		const vrrp = 112
		adverts := s.Record(s.box.Interface("br0"), func(frame []byte) bool { return ether.TypeOf(frame) == ether.TypeIPv4 && frame[23] == vrrp })
		s.waitOutput(backup, "Entering BACKUP STATE")
		s.WaitFrames(adverts, 6)
		if strings.Contains(backup.Output(), "MASTER STATE") {
			s.Errorf("the box has taken the address:\n%s", backup.Output())
		}
	})
}

func TestADuplicateAddressIsDetectedAtBoot(t *testing.T) {
	besideTheKernelBridge(t, nil, func(s *site) {
		s.IP(s.box, fmt.Sprintf("addr add %v/64 dev br0", s.host.IPv6))
		s.boot("")
		s.waitAddress(s.box, "dadfailed", true)
	})
}

func TestADHCPClientsFirstRequestIsAnswered(t *testing.T) {
	besideTheKernelBridge(t, []string{"dhcpcd", "busybox", "unshare"}, func(s *site) {
		file := filepath.Join(s.Dir, "dhcp.conf")
		s.OK(os.WriteFile(file, fmt.Appendf(nil, "interface eth0\nstart %s\nend %[1]s\nlease_file %s.leases\npidfile %[2]s.pid\n", boxAddress, file), 0o600))
		try(s.other.Start(nil, "busybox", "udhcpd", "-f", "-a", "10", file)).In(s)
		client := s.startContained(s.box, "dhcpcd --nobackground --debug --ipv4only --nodelay --noarp --config /dev/null --script /bin/true br0")
		s.waitOutput(client, "waiting for carrier")
		s.boot("")
		s.waitAddress(s.box, boxAddress, true)
		if requests := strings.Count(client.Output(), "sending DISCOVER"); requests != 1 {
			s.Errorf("it took %d requests:\n%s", requests, client.Output())
		}
	})
}

func TestTheLocalPortHasACarrierWhileAnyOtherPortForwards(t *testing.T) {
	s := sharedRig(t, "ip").newSite(false)
	s.OK(s.cable.SetUp(false))
	s.boot(guestVeths + harness.EdgePort("eth1", ""))
	s.WaitPort(s.daemon, "br0", api.KindDown, "")
	if s.hasCarrier() {
		t.Error("a box that is alone has a carrier")
	}
	// Its services can bind and be reached all the same, if the IPv6 address skips the detection of duplicates.
	s.IP(s.box, "addr add 192.0.2.200/24 dev br0", "addr add 2001:db8::200/64 dev br0 nodad")
	for _, address := range []string{boxAddress, "2001:db8::200"} {
		s.Transfer(s.box, s.box, netip.MustParseAddr(address), 1000)
	}

	guest := s.addGuest()
	s.waitCarrier(true)
	monitor := try(s.box.Start(nil, "ip", "monitor", "link", "dev", "br0")).In(s)
	until(s.rig, "the monitor's start", func() (string, bool) {
		s.IP(s.box, "link set br0 alias watched")
		return monitor.Output(), monitor.Output() != ""
	})
	s.OK(guest.SetUp(false))
	s.WaitPort(s.daemon, "veth0", api.KindDown, "")
	s.OK(s.cable.SetUp(true))
	s.Transfer(s.other, s.box, netip.MustParseAddr(boxAddress), 1000)
	if strings.Contains(monitor.Output(), "NO-CARRIER") {
		t.Errorf("a short gap has cost the carrier:\n%s", monitor.Output())
	}
	cutAt := time.Now()
	s.OK(s.cable.SetUp(false))
	s.waitCarrier(false)
	if held := time.Since(cutAt); held < 2*time.Second {
		t.Errorf("the carrier went after %v", held)
	}
}
