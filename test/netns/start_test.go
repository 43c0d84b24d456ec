package netns

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/internal/daemon/orphans"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

func TestTheStartWaitsForNamedNICs(t *testing.T) {
	r := sharedRig(t)
	box := try(r.Namespace("box")).In(r)
	socket := filepath.Join(r.Dir, "socket")
	start := func(wait string, ports ...string) *lab.Process {
		return try(box.Start(nil, harness.Binary, append([]string{"run", "--socket", socket, "--wait", wait}, ports...)...)).In(r)
	}
	says := func(p *lab.Process, words string) {
		until(r, words, func() (string, bool) { return p.Output(), strings.Contains(p.Output(), words) })
	}
	r.Contains(fmt.Sprint(start("100ms", "eth1").Wait()), "there is no interface eth1")

	patient := start("1m", "eth1")
	says(patient, "waiting for")
	try(labhost.Attach(r.Lab, "late", &lab.Interface{Box: box, Name: "eth1"})).In(r)
	says(patient, "port=eth1")
	r.OK(patient.Stop())

	// One NIC that never comes does not hold up a restart, nor keep the others from working at boot.
	restarted := start("10m", "eth1", "eth2")
	says(restarted, "port=eth1")
	r.OK(restarted.Stop(), os.Remove(socket+".state"))
	says(start("100ms", "eth1", "eth2"), "port=eth1")
	r.Contains(try(box.Run(harness.Binary, "show", "status", "--socket", socket)).In(r), "eth2 is missing")
}

func TestCleanupUndoesAKilledDaemon(t *testing.T) {
	r := sharedRig(t, "tc")
	box := try(r.Namespace("box")).In(r)
	ports := []lab.Interface{box.Interface("eth1"), box.Interface("eth2"), box.Interface("eth3"), box.Interface("eth4")}
	r.OK(r.Cable(&ports[0], &ports[1], 1500), r.Cable(&ports[2], &ports[3], 1500), ports[0].SetUp(false), netconf.TC(box, "qdisc add dev eth2 clsact"))
	r.addFilter(box, "dev eth2 egress", "1,6 0 0 4294967295")
	state := func() string {
		filters := try(box.Run("sh", "-c", "tc filter show dev eth2 ingress; tc filter show dev eth2 egress")).In(r)
		return fmt.Sprint(r.Describe(ports[0]), r.Describe(ports[1]), filters, len(try(box.Netlink.LinkList()).In(r)))
	}
	alive := try(box.StartDaemon("", "eth3")).In(r)
	before := state()
	try(box.StartDaemon(`metrics = "off"` + harness.PortSettings("eth[12]", "mtu = 4000"))).In(r).Kill()
	if state() == before {
		t.Fatal("the kill left nothing")
	}

	cleanup := func(arguments ...string) string {
		output, _ := box.Run(harness.Binary, append([]string{"cleanup"}, arguments...)...)
		return output
	}
	r.Contains(cleanup("eth1", "eht2"), "there is no interface eht2; did you mean eth2?")
	r.Contains(cleanup("eth3"), "eth3 is already a port of another bridged")
	r.Contains(cleanup("eth1"), "Restored eth1.")
	var done orphans.Cleaned
	r.OK(json.Unmarshal([]byte(cleanup("--json")), &done))
	if fmt.Sprint(done) != "{[eth2] [] [eth3]}" || state() != before {
		t.Errorf("cleanup gave %v, and left\n%s\nfor\n%s", done, state(), before)
	}
	r.Contains(cleanup(), "Nothing was left behind.")
	r.Contains(r.Describe(ports[2]), "promiscuous 1 clsact")
	r.WaitHealthy(alive)
}

func TestAnyUserCanHoldALockButNotKeepTheDaemonOut(t *testing.T) {
	r := sharedRig(t)
	r.Lay(topology.Mesh(1), testbed.Plan{})
	box := r.Bridges[0].Box
	name := fmt.Sprint("@bridged/interface/", try(box.Interface(labnet.HostPort).Link()).In(r).Attrs().Index)
	r.OK(box.Do(func() error {
		// A socket that is only bound does not even say whose it is.
		fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
		t.Cleanup(func() { _ = unix.Close(fd) })
		return errors.Join(err, unix.Bind(fd, &unix.SockaddrUnix{Name: name}))
	}))
	r.OK(r.Start(testbed.Plan{}))
	_, err := box.StartDaemon(`metrics = "off"`, labnet.HostPort)
	r.Contains(fmt.Sprint(err), "host is already a port of another bridged")
}
