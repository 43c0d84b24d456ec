package guest

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
)

// udev names the NICs by their slots. The second and the fourth are the far ends of the others' cables.
const (
	bridgedNIC    = "ens3"
	managementNIC = "ens5"
)

func (r *rig) configure(ports string) {
	r.OK(os.WriteFile("/etc/bridged/bridged.toml", []byte("tap = \"br0\"\n"+harness.EdgePort(ports, "mtu = 1400")), 0o644))
}

func (r *rig) install(version string) {
	r.shell("dpkg --force-unsafe-io --install /work/bridged_" + version + "_amd64.deb")
}

// TestInstall runs before systemd does. It leaves the disk of a box whose admin has set the service up and rebooted.
func TestInstall(t *testing.T) {
	r := newRig(t)
	r.shell("systemd-sysusers; echo 'blacklist e1000e' >/etc/modprobe.d/late.conf")
	r.install("1.0.0")
	r.configure(bridgedNIC)
	r.OK(os.WriteFile("/etc/systemd/network/br0.network", []byte("[Match]\nName=br0\n[Network]\nAddress=192.0.2.200/24\n"), 0o644))
	r.shell("systemctl enable bridged systemd-networkd")
}

func (r *rig) property(name string) string {
	return strings.TrimSpace(r.shell("systemctl show bridged --value --property " + name))
}

func (r *rig) waitFor(script, words string) {
	r.Helper()
	until(r, words, func() (string, bool) {
		output, _ := attempt(script) // what it prints tells enough
		return output, strings.Contains(output, words)
	})
}

func (r *rig) portNames() string {
	var doc api.Ports
	r.OK(json.Unmarshal([]byte(r.shell("bridged show ports --json")), &doc))
	var names []string
	for _, port := range doc.Ports {
		names = append(names, port.Name)
	}
	return strings.Join(names, " ")
}

// farHost puts a host at the far end of a cable.
func (r *rig) farHost(cable int) *labhost.Host {
	h := try(labhost.New(r.Lab, fmt.Sprint("far ", cable))).In(r)
	h.Address = 0x0200_0000_0900 + ether.Addr(cable)
	r.OK(r.moveNIC(r.cableEnd(cable, 'b'), h.Interface, 1400), h.SetUp(true))
	return h
}

// logIn waits until a host gets an answer from the box.
func (r *rig) logIn(from *labhost.Host, address string) {
	r.Helper()
	until(r, "an answer from "+address, func() (string, bool) {
		output, err := from.Box.Run("ping", "-c", "1", "-W", "1", address)
		return output, err == nil
	})
}

// replug makes a NIC go, and come back under the kernel's own name.
func (r *rig) replug(name string, meanwhile func()) {
	slot := filepath.Base(try(os.Readlink("/sys/class/net/" + name + "/device")).In(r))
	r.shell("echo " + slot + " >/sys/bus/pci/drivers/e1000e/unbind")
	meanwhile()
	r.shell("echo " + slot + " >/sys/bus/pci/drivers/e1000e/bind")
}

func (r *rig) logOnFailure(script string) {
	r.Cleanup(func() {
		if r.Failed() {
			output, _ := attempt("set +e; " + script)
			r.Log(output)
		}
	})
}

func TestServiceFromBootToRemoval(t *testing.T) {
	r := newRig(t)
	r.logOnFailure("ip address; journalctl --no-pager --lines 40 --unit bridged --unit systemd-udevd")
	const box = "192.0.2.200"

	t.Log("boot, with a driver that comes after the service")
	r.waitFor("systemctl status bridged", "Waiting for "+bridgedNIC)
	r.shell("modprobe e1000e; udevadm settle")
	r.waitFor("systemctl status bridged", "active (running)")
	lan := r.farHost(1)
	r.OK(lan.Number(1))
	r.logIn(lan, box)
	r.Contains(r.shell("bridged show status; ps -o user= -p "+r.property("MainPID")), "Kernel cache on", "no problems found. bridged", "52:54:00:00:01:0a")
	r.Contains(r.shell("bridged show status; cat /proc/"+r.property("MainPID")+"/oom_score_adj"), "Memory locked Topology", "-1000")
	if restarts := r.property("NRestarts"); restarts != "0" {
		t.Errorf("the boot took %s restarts", restarts)
	}

	t.Log("a second daemon, as root")
	refusal, _ := attempt("bridged run --socket /tmp/second --metrics off " + bridgedNIC)
	r.Contains(refusal, "already a port of another bridged")

	t.Log("a container's UDP, under the unit's restrictions, and reloads")
	r.shell("printf '" + harness.EdgePort("veth*", "") + "' >>/etc/bridged/bridged.toml; systemctl reload bridged")
	container := try(labhost.New(r.Lab, "container")).In(r)
	r.shell("ip link add veth0 mtu 1400 type veth peer name eth0 mtu 1400 netns " + container.Box.Path())
	r.OK(container.SetUp(true), container.Number(2))
	r.logIn(container, lan.IPv4.String())
	r.Segmented(container.Box, lan.Box, lan.IPv4, 1000, 5)
	r.configure("nowhere")
	if _, err := attempt("systemctl reload bridged"); err == nil || r.property("ActiveState") != "active" {
		t.Errorf("a bad reload gave %v, and left the service %s", err, r.property("ActiveState"))
	}
	r.configure(bridgedNIC)

	t.Log("the watchdog, a kill and an upgrade, through which no carrier changes")
	carriers := "cat /sys/class/net/br0/carrier_changes /sys/class/net/" + bridgedNIC + "/carrier_changes | xargs"
	steady := r.shell(carriers)
	r.shell("systemctl kill --signal STOP bridged")
	r.waitFor("systemctl show bridged --property NRestarts,SubState --value | xargs", "1 running")
	r.Contains(r.shell("journalctl --unit bridged"), "Watchdog timeout")
	r.logIn(lan, box)

	r.shell("systemctl kill --signal KILL bridged")
	r.waitFor("systemctl show bridged --property NRestarts,SubState --value | xargs", "2 running")
	r.logIn(lan, box)
	process := r.property("MainPID")
	r.install("1.0.1")
	r.shell("systemctl reload bridged")
	if r.property("MainPID") != process {
		t.Error("the upgrade has restarted the service")
	}
	r.Contains(r.shell("systemctl restart bridged; bridged show status"), "version 1.0.1")
	r.logIn(lan, box)
	if now := r.shell(carriers); now != steady {
		t.Errorf("the counts of carrier changes were %s, and are %s", steady, now)
	}

	t.Log("a stop for good, and a restart with bad settings, with and without the last good ones")
	r.Contains(r.shell("systemctl stop bridged; ip link show "+bridgedNIC), "mtu 1500")
	r.waitFor("ip link show br0", "NO-CARRIER")
	r.shell("systemctl start bridged; echo nonsense >/etc/bridged/bridged.toml; systemctl restart bridged")
	r.Contains(r.shell("bridged show status; stat -c %a /var/lib/bridged/*"), "the settings file is not in force", "600")
	r.logIn(lan, box)
	r.shell("rm /var/lib/bridged/*; ! systemctl restart bridged")
	r.Contains(r.shell("ip link show "+bridgedNIC), "mtu 1500")
	r.configure(bridgedNIC)
	r.logIn(lan, box)

	t.Log("a pattern, and a NIC that udev has yet to rename")
	admin := r.farHost(2)
	r.OK(admin.AddAddress(netip.MustParsePrefix("198.51.100.1/24")))
	r.configure("e*")
	r.shell("systemctl reload bridged")
	r.replug(managementNIC, func() { r.shell("udevadm control --stop-exec-queue") })
	r.shell("systemctl reload bridged") // which looks at all interfaces
	if ports := r.portNames(); ports != "br0 "+bridgedNIC {
		t.Errorf("before udev the ports are %s", ports)
	}
	r.shell("udevadm control --start-exec-queue")
	r.waitFor("bridged show ports", managementNIC)

	t.Log("the same NIC gets a lease after the daemon has taken it")
	leases := filepath.Join(r.Dir, "dhcp")
	r.OK(os.WriteFile(leases, []byte("interface eth0\nstart 198.51.100.9\nend 198.51.100.9\noption subnet 255.255.255.0\nlease_file /tmp/leases\n"), 0o600))
	try(admin.Box.Start(nil, "busybox", "udhcpd", "-f", "-a", "10", leases)).In(r)
	r.OK(os.WriteFile("/etc/systemd/network/management.network", []byte("[Match]\nName="+managementNIC+"\n[Network]\nDHCP=ipv4\n"), 0o644))
	r.shell("networkctl reload")
	r.waitFor("bridged show status", managementNIC+" has the address 198.51.100.9/24")
	r.logIn(admin, "198.51.100.9")
	r.shell("rm /etc/systemd/network/management.network; networkctl reload")
	r.replug(managementNIC, func() {})
	r.waitFor("bridged show status", managementNIC+" has had the address")

	t.Log("removal, after a kill")
	r.shell("systemctl stop bridged; bridged run --config /etc/bridged/bridged.toml >/dev/null 2>&1 & until bridged show status; do sleep 0.1; done; kill -9 $!; wait")
	state := "tc qdisc show dev " + bridgedNIC + "; ip link"
	r.Contains(r.shell(state), "clsact", "mtu 1400")
	r.Contains(r.shell("dpkg --force-unsafe-io --remove bridged"), "Restored "+bridgedNIC, "Deleted br0")
	for _, left := range []string{"clsact", "br0", "bridged", bridgedNIC + ": <BROADCAST,MULTICAST,UP"} {
		if now := r.shell(state + "; ls /etc/systemd/system/multi-user.target.wants"); strings.Contains(now, left) {
			t.Errorf("%s is left in:\n%s", left, now)
		}
	}
	r.Contains(r.shell("ip link show "+bridgedNIC), "mtu 1500")
}
