package netns

import (
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/testbed"
)

// says runs a command of a daemon, which may fail, and wants some words in its answer.
func (r *rig) says(d *lab.Daemon, command string, words ...string) {
	r.Helper()
	output, _ := d.Command(strings.Fields(command)...)
	r.Contains(output, words...)
}

func TestPortCommandsOutlastAReloadAndARestart(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "red", "pvid = 10", "blue", "pvid = 20", "spare", "")
	b := r.Bridges[0]
	d := b.Daemon
	hosts["guest"] = try(labhost.Attach(r.Lab, "guest", &lab.Interface{Box: b.Box, Name: "guest0"})).In(r)
	r.OK(hosts["guest"].Listen())
	guestReaches := func(wanted string) {
		r.Helper()
		r.WaitPort(d, "guest0", api.KindAccess, api.StateForwarding)
		r.audience(hosts, "guest", hosts["guest"].Probe(ether.Broadcast), wanted)
	}
	hosts["self"] = b.Host
	r.OK(b.Host.Listen())
	r.says(d, "port add guest0 edge=true pvid=10", "Added guest0.")
	r.says(d, "port remove spare", "Removed spare.")
	guestReaches("red self:8100000a")

	// An edit of the file that nobody has asked for yet stays out of it.
	r.OK(d.Write(b.Settings + harness.PortSettings("blue", "pvid = 30")))
	r.says(d, "port set guest0 pvid=20", "pvid of guest0 from 10 to 20")
	guestReaches("blue self:81000014")
	r.OK(d.Write(b.Settings))
	r.says(d, "reload", "Reloaded. Nothing has changed.")
	d.Kill()
	r.OK(d.Start())
	guestReaches("blue self:81000014")
	r.Contains(r.Describe(b.Box.Interface("spare")), "promiscuous 0")

	// A guest that has gone does not keep the daemon from starting.
	r.OK(netconf.Delete(hosts["guest"].Interface), d.Stop(), d.Start())
	r.WaitNote(d, "bridged port remove guest0")
	r.says(d, "port remove guest0")
	r.WaitHealthy(d)
}

func TestAPortCommandThatFailsChangesNothing(t *testing.T) {
	r := sharedRig(t, "ip")
	r.Launch(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	r.IP(b.Box, "link add used type veth peer name free", "addr add 192.0.2.200/24 dev used", "link add link free name small type macvlan")
	for command, refusal := range map[string]string{
		"port add hots":           "there is no interface hots; did you mean host?",
		"port add used":           "used has the address 192.0.2.200/24",
		"port add small mtu=9000": "small does not take an MTU of 9000",
		"port set host pvid":      "write KEY=VALUE",
		"port set host pvid=0":    "from 1 to 4094",
		"port set free pvid=1":    "free is not a port",
	} {
		r.says(b.Daemon, command, refusal)
	}
	r.OK(b.Daemon.Stop(), b.Daemon.Start())
	r.WaitPorts(b.Daemon, "host/1500")
	r.WaitHealthy(b.Daemon)
}

func TestAPortCommandLeavesOtherPortsAlone(t *testing.T) {
	r := sharedRig(t)
	r.Lay(topology.Mesh(2), testbed.Plan{})
	r.OK(r.Start(testbed.Plan{Settings: map[string]string{"b1": harness.PortSettings("eth1", "bpdu_guard = true")}}))
	guarded := r.Bridges[0].Daemon
	r.WaitNote(guarded, "closed by BPDU guard")
	r.OK(r.Bridges[1].Daemon.Stop())
	r.says(guarded, "port set host pvid=10", "pvid of host from unset to 10")
	r.says(guarded, "show ports", "closed (bpdu guard)")
	r.says(guarded, "port set eth1 role=access bpdu_guard=false edge=true")
	r.WaitPort(guarded, "eth1", api.KindAccess, api.StateForwarding)
}

func TestARemovalEndsWithAPatternsInterface(t *testing.T) {
	r := sharedRig(t, "ip")
	r.Launch(topology.Mesh(1), harness.Settings(harness.PortSettings("guest*", "")))
	b := r.Bridges[0]
	const create = "link add guest0 type veth peer name inside"
	r.IP(b.Box, create)
	r.WaitPorts(b.Daemon, "guest0/1500 host/1500")
	r.says(b.Daemon, "port remove guest0", "Removed guest0.")
	r.OK(b.Daemon.Stop(), b.Daemon.Start())
	r.WaitPorts(b.Daemon, "host/1500")
	r.IP(b.Box, "link del guest0")
	r.says(b.Daemon, "port set guest0 mtu=1400", "mtu of guest0 from unset to 1400")
	r.IP(b.Box, create)
	r.WaitPorts(b.Daemon, "guest0/1400 host/1500")
}

func TestANewGuestWithARemovedNameBecomesAPortDespiteItsRouter(t *testing.T) {
	r := sharedRig(t, "ip")
	r.Launch(topology.Mesh(1), harness.Settings(harness.PortSettings("vnet*", "")))
	b := r.Bridges[0]
	const create = "tuntap add vnet0 mode tap"
	r.IP(b.Box, create)
	r.WaitPorts(b.Daemon, "host/1500 vnet0/1500")
	r.says(b.Daemon, "port remove vnet0", "Removed vnet0.")
	// One survey finds the old interface gone, and the new one with an address such as a guest's router gives.
	r.OK(procs.Freeze(b.Daemon.Process))
	r.IP(b.Box, "link del vnet0", create, "addr add 2001:db8::1/64 dev vnet0 valid_lft 600 preferred_lft 600")
	b.Daemon.Signal(syscall.SIGCONT)
	r.WaitPorts(b.Daemon, "host/1500 vnet0/1500")
}

func TestPortCommandsThatCannotBeReadAreNamedAndKept(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(1), testbed.Plan{})
	d := r.Bridges[0].Daemon
	r.OK(d.Stop(), os.WriteFile(d.Socket+".ports", []byte("{half"), 0o600), d.Start())
	r.WaitNote(d, "port commands before this start are not in force")
	r.says(d, "port set host pvid=10", "pvid of host")
	r.Contains(string(try(os.ReadFile(d.Socket+".ports.unread")).In(r)), "{half")
	r.says(d, "reload")
	r.WaitHealthy(d)
}

func TestAReloadSaysWhatItChanged(t *testing.T) {
	r := sharedRig(t)
	r.withHosts(1, "", "guest1", "", "guest2", "")
	b := r.Bridges[0]
	settings := strings.Replace(b.Settings, "priority = 32768", "priority = 4096", 1) +
		harness.PortSettings("guest*", "tagged = [10, 11]") + harness.PortSettings("late[1-9]", "isolated = true") +
		fmt.Sprintf("[[static]]\naddress = %q\nport = \"host\"\n[fdb]\nageing_time = 60\n", stranger)
	r.OK(b.Daemon.Write(settings))
	r.says(b.Daemon, "reload", "priority from 32768 to 4096", "fdb.ageing_time from 5m0s to 1m0s", "tagged of guest1, guest2 from unset to 10-11",
		"pattern late[1-9] is new", "isolated of late[1-9] from false to true", fmt.Sprintf("static %v on host is new", stranger))
	r.OK(b.Daemon.Write(b.Settings))
	r.says(b.Daemon, "reload --json", `{ "port": "guest2", "key": "tagged", "from": "10-11", "to": "unset" }`)
	r.Contains(b.Daemon.Output(), "priority from 32768 to 4096")
}
