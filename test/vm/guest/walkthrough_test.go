package guest

import (
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/test/harness"
	"bridged/test/lab/switches"
)

// manual holds the shell blocks of docs/cluster.md that have not been run, by heading.
type manual struct {
	*rig
	blocks map[string][]string
	unrun  map[string]bool
}

func (r *rig) readManual() *manual {
	m := &manual{rig: r, blocks: map[string][]string{}, unrun: map[string]bool{}}
	var heading string
	text := string(try(os.ReadFile("/work/docs/cluster.md")).In(r))
	for _, found := range regexp.MustCompile("(?ms)^#+ ([^\n]*)$|^```sh\n(.*?)^```$").FindAllStringSubmatch(text, -1) {
		if found[1] != "" {
			heading = found[1]
			continue
		}
		m.blocks[heading] = append(m.blocks[heading], found[2])
		m.unrun[found[2]] = true
	}
	return m
}

// follow runs one block under a heading, as it is written.
func (m *manual) follow(heading string, block int) string {
	m.Helper()
	m.Log(heading, block)
	script := m.blocks[heading][block]
	delete(m.unrun, script)
	return m.shell("cd /work; PATH=/usr/local/bin:$PATH\n" + script)
}

func (m *manual) bridged(arguments string) string { return "/usr/local/bin/bridged " + arguments }

// walkthrough is the guest as the first of three boxes, with a router on eth0.
type walkthrough struct {
	*manual
	others []*lab.Daemon
	router *labhost.Host
}

func (m *manual) cableBoxes() *walkthrough {
	w := &walkthrough{manual: m, router: try(labhost.New(m.Lab, "router")).In(m)}
	m.shell("ip link add eth0 type veth peer name eth0 netns " + w.router.Box.Path())
	m.OK(w.router.SetUp(true), w.router.Number(1))
	boxes := []*lab.Namespace{try(m.Namespace("second")).In(m), try(m.Namespace("third")).In(m)}
	m.OK(m.Cable(&lab.Interface{Box: boxes[0], Name: "eth2"}, &lab.Interface{Box: boxes[1], Name: "eth2"}, 9000))
	for i, box := range boxes {
		m.shell(fmt.Sprintf("ip link add eth%d type veth peer name eth1 mtu 9000 netns %s", i+1, box.Path()))
		w.others = append(w.others, try(box.StartDaemon(otherSettings, "eth1", "eth2")).In(m))
		m.OK(box.Interface("br0").AddAddress(netip.MustParsePrefix(fmt.Sprintf("10.10.0.%d/24", i+2))))
	}
	m.IP(boxes[0], "link add link br0 name vlan10 up type vlan id 10", "addr add 10.10.10.2/24 dev vlan10")
	return w
}

var otherSettings = "tap = \"br0\"\n" + harness.PortSettings("br0", "mtu = 9000")

func (w *walkthrough) reachesTheOthers(options string) {
	w.Helper()
	for _, address := range []string{"10.10.0.2", "10.10.0.3"} {
		w.waitFor("ping -c 1 -W 1 "+options+" "+address, "1 received")
	}
}

// worksAlone pulls the box's cables and lets a script set its addresses anew, as in a boot. Services must be able to use both.
func (w *walkthrough) worksAlone(device, configure string) {
	w.Helper()
	w.Log("a box that boots alone")
	plug := func(up bool) {
		for _, other := range w.others {
			w.OK(other.Box.Interface("eth1").SetUp(up))
		}
	}
	plug(false)
	w.waitFor("ip link show br0", "NO-CARRIER")
	w.shell("ip address flush dev " + device + "; " + configure)
	for _, address := range []string{"10.10.0.1", "fd00:10::1"} {
		until(w.rig, "a service on "+address, func() (string, bool) {
			listener, err := net.Listen("tcp", net.JoinHostPort(address, "0"))
			return fmt.Sprint(err), err == nil && listener.Close() == nil
		})
		w.waitFor("ping -c 1 -W 1 "+address, "1 received")
	}
	plug(true)
	w.reachesTheOthers("")
}

const reconfigure = "systemctl restart systemd-networkd; /lib/systemd/systemd-networkd-wait-online --timeout 20 --interface "

// startGuest returns a guest in VLAN 10, whose port is tap100.
func (w *walkthrough) startGuest() *labhost.Host {
	guest := try(labhost.New(w.Lab, "guest")).In(w)
	w.shell("ip link add tap100 up type veth peer name eth0 netns " + guest.Box.Path())
	w.OK(guest.SetUp(true), guest.AddAddress(netip.MustParsePrefix("10.10.10.100/24")))
	return guest
}

func (w *walkthrough) startGuestOnTheKernelBridge() *labhost.Host {
	guest := w.startGuest()
	w.shell("ip link set tap100 master vmbr0; bridge vlan add dev tap100 vid 10 pvid untagged")
	w.logIn(guest, "10.10.10.2")
	w.reachesTheOthers("")
	return guest
}

func (w *walkthrough) guestsFramesAreCachedAfterARestart(guest *labhost.Host) {
	w.shell("rm " + noBPF + "; systemctl daemon-reload; systemctl restart bridged; " + withoutCache + "systemctl daemon-reload")
	until(w.rig, "cached frames both ways", func() (api.Cache, bool) {
		w.Transfer(guest.Box, w.others[0].Box, netip.MustParseAddr("10.10.10.2"), harness.Megabyte)
		w.Transfer(w.others[0].Box, guest.Box, netip.MustParseAddr("10.10.10.100"), harness.Megabyte)
		var doc api.Cache
		w.OK(json.Unmarshal([]byte(w.shell(w.bridged("show cache --json"))), &doc))
		return doc, doc.Hits > 100 && doc.Entries >= 2
	})
}

// forget leaves the box as it was before any step.
func (w *walkthrough) forget() {
	w.shell("systemctl disable --now bridged; " + w.bridged("cleanup") + `
		rm -f /etc/systemd/network/05-* /etc/network/interfaces.d/* /run/network/ifstate*
		networkctl reload; ip link del tap100 || true; ip link del vmbr0 || true; ip link del br0 || true; ip address flush dev eth0`)
}

// An emulated CPU takes ten seconds to load the kernel cache, so the service may do that only where it matters.
const (
	noBPF        = "/run/systemd/system/bridged.service.d/no-bpf.conf"
	withoutCache = `mkdir -p /run/systemd/system/bridged.service.d; printf '[Service]\nAmbientCapabilities=~CAP_BPF\n' >` + noBPF + "; "
)

// TestFreshBox runs before systemd does, and makes up for the packages' scripts.
func TestFreshBox(t *testing.T) {
	r := newRig(t)
	r.shell("systemd-sysusers; systemctl enable systemd-networkd; mkdir -p /etc/network/interfaces.d")
	r.OK(os.WriteFile("/etc/network/interfaces", []byte("source /etc/network/interfaces.d/*\n"), 0o644))
}

func TestWalkthroughOfTheClusterManual(t *testing.T) {
	r := newRig(t)
	r.logOnFailure("ip address; /usr/local/bin/bridged show status; journalctl --no-pager --lines 60")
	r.WithoutCache = true
	r.shell(withoutCache + "mkdir -p /run/network")
	w := r.readManual().cableBoxes()
	w.follow("Install", 0)
	w.withUplinks()
	w.forget()
	w.withNetworkd()
	w.forget()
	w.withIfupdown()
	w.forget()
	w.theOnlyAddress()
	for script := range w.unrun {
		t.Errorf("this has not been run:\n%s", script)
	}
	w.shell("cd /work; make uninstall")
	if left := w.shell("find /usr/local -name '*bridged*'; tc qdisc show dev eth1 clsact"); strings.Contains(left, "bridged") || strings.Contains(left, "clsact") {
		t.Errorf("make uninstall has left:\n%s", left)
	}
}

func (w *walkthrough) withNetworkd() {
	w.follow("Start the bridge", 0)
	w.follow("An address with systemd-networkd", 0)
	w.reachesTheOthers("")
	w.worksAlone("br0", reconfigure+"br0")
	w.waitFor(w.bridged("show neighbors")+" | grep -c -e tree -e cross", "2")

	guest := w.startGuest()
	w.follow("Guests as ports", 0)
	w.logIn(guest, "10.10.10.2")
	w.follow("Jumbo frames", 0)
	w.reachesTheOthers("-M do -s 8972")

	w.follow("A key", 0)
	w.follow("A key", 1)
	withRoles := otherSettings + harness.PortSettings("eth[12]", `role = "core"`)
	for _, other := range w.others {
		w.OK(other.Reload(withRoles))
	}
	w.waitFor(w.bridged("show neighbors")+" | grep -c -e tree -e cross", "2")
	w.follow("A key", 2)
	for _, other := range w.others {
		w.reachesTheOthers("")
		w.OK(other.Reload(withRoles + "[security]\nkey_file = \"/etc/bridged/key\"\n"))
	}
	w.waitFor(w.bridged("show neighbors")+" | grep -c -e tree -e cross", "2")
	w.follow("Upgrading", 0)
	w.waitFor(w.bridged("show status"), "no problems found")
	w.logIn(guest, "10.10.10.2")
	w.reachesTheOthers("-M do -s 8972")
	w.Contains(w.follow("Guests as ports", 1), "Removed tap100")
	w.shell("ip link del tap100")

	w.follow("Guests on a kernel bridge", 0)
	w.waitFor("ip address show vmbr0", "10.10.0.1/24")
	w.worksAlone("vmbr0", reconfigure+"vmbr0")
	w.guestsFramesAreCachedAfterARestart(w.startGuestOnTheKernelBridge())
	for _, other := range w.others {
		w.OK(other.Reload(otherSettings))
	}
}

func (w *walkthrough) withIfupdown() {
	w.follow("Start the bridge", 0)
	w.follow("An address with ifupdown", 0)
	w.reachesTheOthers("")
	w.worksAlone("br0", "ifdown br0; ifup br0")
	w.follow("Guests on a kernel bridge", 1)
	w.worksAlone("vmbr0", "ifdown vmbr0; ifup vmbr0")
	w.startGuestOnTheKernelBridge()

	w.Log("as in a boot in which ifupdown comes first")
	w.shell("ifdown -a; systemctl stop bridged; " + w.bridged("cleanup") + "; ifup -a; systemctl start bridged")
	w.reachesTheOthers("")
}

// cableSiteSwitch gives each box an eth3 to a kernel bridge, which is the root. Its box has an untagged address, and one in VLAN 10.
func (w *walkthrough) cableSiteSwitch() *labhost.Host {
	site := try(labhost.New(w.Lab, "site")).In(w)
	w.shell("ip link add eth3 type veth peer name port1 netns " + site.Box.Path())
	for i, other := range w.others {
		w.OK(w.Cable(new(other.Box.Interface("eth3")), new(site.Box.Interface(fmt.Sprint("port", i+2))), 1500))
	}
	w.OK(switches.KernelBridge(site.Box, switches.ClassicSTP(4096), "port1", "port2", "port3"))
	w.IP(site.Box, "link set port1 up", "addr add 10.10.0.254/24 dev br0")
	w.IP(site.Box, "link add link br0 name vlan10 up type vlan id 10", "addr add 10.10.10.254/24 dev vlan10")
	return site
}

func (w *walkthrough) withUplinks() {
	site := w.cableSiteSwitch()
	setOthers := func(top, uplink string) {
		for _, other := range w.others {
			w.OK(other.Reload(top + otherSettings + harness.PortSettings("eth3", `role = "access"; `+uplink)))
		}
	}
	shows := func(row string) { w.waitFor(w.bridged("show status")+" | tr -s ' '", row+"\n") }
	w.follow("Start the bridge", 0)
	w.follow("An address with systemd-networkd", 0)
	w.follow("Jumbo frames", 0) // the other boxes have them
	w.follow("An uplink from each box", 0)
	w.follow("An uplink from each box", 1)
	setOthers("", "")
	w.logIn(site, "10.10.0.1")

	setOthers("priority = 61440\n", "")
	w.follow("Choosing the open uplink", 0)
	var status api.Status
	w.OK(json.Unmarshal([]byte(w.shell(w.bridged("show status --json"))), &status))
	if status.Priority != 57344 {
		w.Errorf("the priority is %d", status.Priority)
	}
	shows("Uplinks open " + status.Name + " eth3")
	shows("Uplinks waiting second eth3 and third eth3")
	w.waitFor(w.bridged("show neighbors")+" | grep -c -e tree -e cross", "2")
	guest := w.startGuest()
	w.follow("Guests as ports", 0)
	w.logIn(site, "10.10.10.100")

	setOthers("priority = 61440\n", "trunk = false")
	w.follow("A VLAN only on the mesh", 0)
	w.logIn(site, "10.10.0.3")
	w.logIn(guest, "10.10.10.2")
	if _, err := site.Box.Run("ping", "-c", "1", "-W", "1", "10.10.10.100"); err == nil {
		w.Error("the site still reaches VLAN 10")
	}
	w.waitFor(w.bridged("show status"), "no problems found")

	w.Log("the open uplink fails")
	w.IP(site.Box, "link set port1 down")
	shows("Uplinks down " + status.Name + " eth3")
	w.logIn(site, "10.10.0.1")
	w.logIn(guest, "10.10.10.2")
	w.follow("Guests as ports", 1)
	for _, other := range w.others {
		w.OK(other.Reload(otherSettings))
	}
}

func (w *walkthrough) theOnlyAddress() {
	const address = "192.0.2.11"
	for _, manager := range []struct{ heading, before string }{
		{"Moving it with systemd-networkd", `printf '[Match]\nName=eth0\n[Network]\nAddress=192.0.2.11/24\n' >/etc/systemd/network/50-eth0.network; networkctl reload`},
		{"Moving it with ifupdown", `printf 'auto eth0\niface eth0 inet static\n    address 192.0.2.11/24\n' >/etc/network/interfaces; ifup eth0`},
	} {
		isOn := func(device string) {
			w.waitFor("sleep 0.2; ip -brief address | awk '/"+address+"/ { on = on substr($1, 1, 3) } END { print \"on \" on \".\" }'", "on "+device+".")
			w.logIn(w.router, address)
		}
		w.shell(manager.before)
		isOn("eth")
		w.follow("The only address", 0)
		w.follow(manager.heading, 0)
		isOn("br0")

		w.Log("nobody confirms")
		w.shell("systemctl is-active undo.timer; systemctl start --wait undo.service; systemctl stop undo.timer || true")
		isOn("eth")

		w.follow(manager.heading, 0)
		isOn("br0")
		w.follow(manager.heading, 1)
		w.shell("systemctl restart bridged")
		isOn("br0")
		w.shell("rm -f /etc/systemd/network/50-eth0.network")
		w.forget()
	}
}
