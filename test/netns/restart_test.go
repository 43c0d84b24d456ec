package netns

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/procs"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// withGuest starts a daemon with default settings on two ports that have hosts, and waits until they have opened.
func (r *rig) withGuest() (b *labnet.Bridge, guest *labhost.Host) {
	r.Helper()
	r.Lay(topology.Mesh(1), testbed.Plan{})
	b = r.Bridges[0]
	guest = r.AddHost(b, "guest")
	r.OK(r.Start(testbed.Plan{Untouched: true}), guest.Greet(b.Host))
	r.waitRemembered(b.Daemon, "hosts", 2)
	return b, guest
}

func (r *rig) waitRemembered(d *lab.Daemon, peer string, ports int) {
	r.Helper()
	until(r, "ports remembered with "+peer, func() (string, bool) {
		text := string(try(os.ReadFile(d.Socket + ".state")).In(r))
		return text, strings.Count(text, `"peer":"`+peer+`"`) == ports
	})
}

// opensEarly reports whether a port has opened before the usual 3 s could be over, by its daemon's own clock.
func (r *rig) opensEarly(d *lab.Daemon, port string) bool {
	r.Helper()
	var uptime int64
	until(r, port+" open", func() (api.Port, bool) {
		now := r.Port(d, port)
		uptime = r.Status(d).UptimeSeconds
		return now, now.State == api.StateForwarding
	})
	return uptime < 3
}

func TestPortsWithHostsOpenEarlyAfterARestart(t *testing.T) {
	r := sharedRig(t)
	b, guest := r.withGuest()
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGUSR2, syscall.SIGKILL} {
		if r.OK(b.Daemon.Restart(signal)); !r.opensEarly(b.Daemon, "guest") {
			t.Errorf("after %v the port has waited", signal)
		}
		r.OK(guest.Greet(b.Host))
	}

	// One that the daemon found down, and sets down again.
	r.OK(b.Daemon.Stop(), b.Box.Interface("guest").SetUp(false), b.Daemon.Start(), guest.Greet(b.Host))
	if r.OK(b.Daemon.Restart(syscall.SIGTERM)); !r.opensEarly(b.Daemon, "guest") {
		t.Error("a port that was given back down has waited")
	}
}

func TestAPortWhoseCableHasBeenOutWaits(t *testing.T) {
	r := sharedRig(t)
	b, guest := r.withGuest()
	r.OK(b.Daemon.Stop(), guest.SetUp(false), guest.SetUp(true), b.Daemon.Start())
	if !r.opensEarly(b.Daemon, labnet.HostPort) || r.opensEarly(b.Daemon, "guest") {
		t.Error("not just the untouched port has opened early")
	}
}

func TestADamagedMemoryIsOnlyASlowerStart(t *testing.T) {
	r := sharedRig(t)
	b, guest := r.withGuest()
	id := r.Status(b.Daemon).ID
	r.OK(b.Daemon.Stop(), os.Truncate(b.Daemon.Socket+".state", 100), b.Daemon.Start(), guest.Greet(b.Host))
	r.Contains(b.Daemon.Output(), "starting more slowly", ".state is damaged")
	r.says(b.Daemon, "reload", "Reloaded") // which ends the note about the file
	if r.WaitHealthy(b.Daemon); r.Status(b.Daemon).ID != id {
		t.Error("the ID has changed")
	}
	if r.OK(b.Daemon.Restart(syscall.SIGTERM)); !r.opensEarly(b.Daemon, "guest") {
		t.Error("the file has not been written anew")
	}
}

// No carrier changes here: both cables end in one box, which joins them while the daemon is away.
// The hub must return a probe within 0.1 s, so the cases run beside each other only.
func TestCablesThatAreJoinedDuringARestartMakeNoLoop(t *testing.T) {
	for name, test := range map[string]struct {
		bridges int
		faults  []switches.Fault
	}{
		"at one bridge":                    {bridges: 1},
		"at two":                           {bridges: 2},
		"at two, with only probes passing": {2, []switches.Fault{harness.DropsTo(ether.BridgeGroup), harness.DropsTo(ether.NearestBridge)}},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			r.Lay(topology.Mesh(test.bridges), testbed.Plan{})
			other, restarted := r.Bridges[0], r.Bridges[test.bridges-1]
			joiner := r.Hub(other.AddPort("one"), restarted.AddPort("two"))
			joiner.SetFaults(switches.Silence)
			r.OK(r.Start(testbed.Plan{}), r.Settle(), restarted.Daemon.Stop())
			joiner.SetFaults(test.faults...)
			source := other.Host
			probe := source.Probe(ether.Broadcast)
			returned := r.Record(source.Interface, harness.From(source.Address))
			stream := try(source.Stream(source, probe, time.Millisecond)).In(r)
			r.OK(restarted.Daemon.Start())
			// A port that trusted its memory would be open after 0.1 s.
			until(r, "a second of uptime", func() (int64, bool) {
				uptime := r.Status(restarted.Daemon).UptimeSeconds
				return uptime, uptime >= 1
			})
			stream.Stop()
			if returned.Count() > 0 {
				t.Errorf("%d broadcasts have come back to their sender", returned.Count())
			}
		})
	}
}

func TestTheWayThroughASwitchIsKeptInARestart(t *testing.T) {
	r := newRig(t)
	// A daemon with only access ports is an ordinary switch, which speaks every 2 s.
	r.Lay(topology.Mesh(2), testbed.Plan{})
	r.OK(r.Start(testbed.Plan{Settings: map[string]string{"b1": harness.PortSettings("eth1", `role = "access"`)}}))
	root, b := r.Bridges[0], r.Bridges[1]
	r.OK(b.Host.Greet(root.Host))
	r.waitRemembered(b.Daemon, "switch", 1)
	b.Daemon.Signal(syscall.SIGUSR2)
	r.OK(b.Daemon.Wait(), procs.Freeze(root.Daemon.Process), b.Daemon.Start())
	if port := r.Port(b.Daemon, "eth1"); port.Role != "root" || port.State != api.StateForwarding {
		t.Errorf("without a word from the switch, the port is %s and %s", port.Role, port.State)
	}
	root.Daemon.Signal(syscall.SIGCONT)
	r.OK(b.Host.Greet(root.Host))
}

func TestAStartThatFailsGivesBackTheKeptPorts(t *testing.T) {
	r := sharedRig(t)
	r.Lay(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	port := b.Box.Interface(labnet.HostPort)
	found := r.Describe(port)
	r.OK(r.Start(harness.Settings(harness.PortSettings(labnet.HostPort, "mtu = 1400"))), b.Daemon.Write("no settings"))
	r.OK(os.Remove(b.Daemon.Socket + ".settings")) // or else it would start with the last good ones
	if err := b.Daemon.Restart(syscall.SIGUSR2); err == nil || r.Describe(port) != found {
		t.Errorf("the start gives %v, and leaves %s for %s", err, r.Describe(port), found)
	}
}
