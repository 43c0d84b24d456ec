package guest

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

// tunnels give the commands for a host, where SELF and PEER are the last parts of addresses. Each
// must lead 198.51.100.PEER to the other host, and all but the last few make the device "tunnel" for that.
var tunnels = map[string][]string{
	"GRE":                   {"link add tunnel type gre local 192.0.2.SELF remote 192.0.2.PEER"},
	"GRE with checksums":    {"link add tunnel type gretap local 192.0.2.SELF remote 192.0.2.PEER csum"},
	"IPIP":                  {"link add tunnel type ipip local 192.0.2.SELF remote 192.0.2.PEER"},
	"IP in IPv6":            {"link add tunnel type ip6tnl mode ipip6 local 2001:db8::SELF remote 2001:db8::PEER"},
	"Geneve":                {"link add tunnel type geneve id 1 remote 192.0.2.PEER udpcsum"},
	"VXLAN, remote sums":    {"link add tunnel type vxlan id 1 dstport 4789 remote 192.0.2.PEER udpcsum remcsumtx remcsumrx"},
	"802.1ad around 802.1Q": {"link add outer link eth0 up type vlan proto 802.1ad id 5", "link add tunnel link outer mtu 1400 type vlan id 6"},
	"MPLS": {
		"-f mpls route add 10SELF dev lo",
		"addr add 198.51.100.SELF/32 dev lo",
		"route add 198.51.100.PEER encap mpls 10PEER via inet 192.0.2.PEER src 198.51.100.SELF",
	},
	"ESP": {
		"xfrm state add src 192.0.2.SELF dst 192.0.2.PEER proto esp spi 0x10SELF mode tunnel enc cipher_null  auth digest_null ",
		"xfrm state add src 192.0.2.PEER dst 192.0.2.SELF proto esp spi 0x10PEER mode tunnel enc cipher_null  auth digest_null ",
		"xfrm policy add dst 198.51.100.PEER dir out tmpl src 192.0.2.SELF dst 192.0.2.PEER proto esp mode tunnel",
		"xfrm policy add src 198.51.100.PEER dir in tmpl src 192.0.2.PEER dst 192.0.2.SELF proto esp mode tunnel",
		"addr add 198.51.100.SELF/24 dev eth0",
	},
}

func TestKernelTunnelsArrive(t *testing.T) {
	newRig(t).shell("modprobe -a mpls_router mpls_iptunnel mpls_gso esp4_offload")
	for name, lines := range tunnels {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			a, b := r.Line(2, testbed.Plan{})
			for i, h := range []*labhost.Host{a, b} {
				r.OK(netconf.Sysctl(h.Box, "mpls/platform_labels", "1000"), netconf.Sysctl(h.Box, "mpls/conf/eth0/input", "1"))
				fill := strings.NewReplacer("SELF", fmt.Sprint(i+1), "PEER", fmt.Sprint(2-i))
				for _, line := range lines {
					// Two spaces stand around an empty key.
					try(h.Box.Run("ip", strings.Split(fill.Replace(line), " ")...)).In(r)
				}
				if _, err := h.Box.Interface("tunnel").Link(); err == nil {
					r.IP(h.Box, "link set tunnel up", fill.Replace("addr add 198.51.100.SELF/24 dev tunnel"))
				}
			}
			far := netip.MustParseAddr("198.51.100.2")
			r.Transfer(a.Box, b.Box, far, harness.Megabyte)
			if name != "ESP" { // under which Linux 6.1 refuses to segment
				r.Segmented(a.Box, b.Box, far, 1000, 5)
			}
			counters := try(netconf.Counters(a.Interface)).In(r)
			t.Logf("frames left the host with %d bytes on average", counters.TxBytes/counters.TxPackets)
			r.noFaults(r.Bridges[0].Daemon)
			r.noFaults(r.Bridges[1].Daemon)
		})
	}
}

func TestKernelKeepsAFlowOnOneQueueInSpiteOfXPS(t *testing.T) {
	r := newRig(t)
	bench := r.NewQueueBench()
	box := bench.Bridge.Box
	r.inSysfs(box.Interface("wide"), "echo 1 >queues/tx-0/xps_cpus") // which alone would put every flow on that queue
	for _, change := range []string{"qdisc add dev wide root mq", "qdisc replace dev wide root fq_codel", "filter del dev wide egress prio 65535"} {
		r.OK(netconf.TC(box, change))
		until(r, "a filter that picks queues", func() (string, bool) {
			filters := try(box.Run("tc", "filter", "show", "dev", "wide", "egress")).In(r)
			return filters, strings.Contains(filters, "skbedit")
		})
		if one, many := bench.QueuesUsed(1), bench.QueuesUsed(60); one != 1 || many != 4 {
			t.Errorf("after %s, one flow took %d queues, and sixty took %d", change, one, many)
		}
	}
}

func TestKernelPPPoEKeepsItsNICFromAPattern(t *testing.T) {
	r := newRig(t)
	r.shell("modprobe pppoe")
	r.Lay(topology.Mesh(1), testbed.Plan{})
	box := r.Bridges[0].Box
	r.OK(box.Do(func() error {
		fd, err := unix.Socket(unix.AF_PPPOX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
		t.Cleanup(func() { _ = unix.Close(fd) })
		return errors.Join(err, unix.Connect(fd, &unix.SockaddrPPPoE{SID: 1, Remote: r.Bridges[0].Host.Address.Append(nil), Dev: labnet.HostPort}))
	}))
	r.WaitNote(try(box.StartDaemon("", "h*")).In(r), "host has a PPPoE session")
}

func TestKernelWithoutMirredStillBridges(t *testing.T) {
	r := newRig(t)
	const ban = "/etc/modprobe.d/no-mirred.conf"
	r.OK(os.WriteFile(ban, []byte("install act_mirred /bin/false\n"), 0o600))
	t.Cleanup(func() { r.OK(os.Remove(ban)) })
	until(r, "the module unloaded", func() (string, bool) {
		output, err := exec.Command("modprobe", "-r", "act_mirred").CombinedOutput()
		return string(output), err == nil
	})
	a, b := r.Line(1, testbed.Plan{})
	r.Datagrams(a.Box, b.Box, b.IPv4)
	r.ReloadsDisturbNothing(r.Bridges[0], a, b)
	if _, err := os.Stat("/sys/module/act_mirred"); err == nil {
		t.Error("the module has been loaded")
	}
}
