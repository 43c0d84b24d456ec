package netns

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

func (r *rig) waitInStateFile(d *lab.Daemon, words string) {
	r.Helper()
	until(r, words+" in the state file", func() (string, bool) {
		text, _ := os.ReadFile(d.Socket + ".state") // it may be yet to come
		return string(text), strings.Contains(string(text), words)
	})
}

func (r *rig) waitUptime(d *lab.Daemon, seconds int64) {
	r.Helper()
	until(r, "more uptime", func() (int64, bool) {
		uptime := r.Status(d).UptimeSeconds
		return uptime, uptime >= seconds
	})
}

func TestADeadLinkStaysClosedWhileBothDaemonsRestart(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(3), testbed.Plan{Wiring: switches.Repeated})
	link := r.Links[1]
	switches.RepeaterOf(link).SetFault(switches.Silence)
	for side, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		d := link.Bridges[side].Daemon
		r.WaitNote(d, "silent")
		r.waitRemembered(d, "daemon", 2)
		r.OK(d.Restart(signal))
	}
	for side, b := range link.Bridges {
		r.waitUptime(b.Daemon, 4) // an edge port would be open by now
		if port := r.Port(b.Daemon, link.Ends[side].Name); port.State != api.StateDiscarding || port.Reason != "silent" {
			t.Fatalf("%s of %s is %s, %s (%s)", port.Name, b.Name, port.Kind, port.State, port.Reason)
		}
	}
	from, to := link.Bridges[0].Host, link.Bridges[1].Host
	stream := r.Stream(from, to, from.Probe(ether.Broadcast))
	switches.RepeaterOf(link).SetFault(nil)
	r.OK(r.Settle(), stream.Flowing(100))
	if result := stream.Stop(); result.Duplicates > 0 {
		t.Errorf("as the link returned: %v", result)
	}
}

func TestAKilledEndOfAnEdgeCoreLinkLeaksNoAliasedFrames(t *testing.T) {
	r := sharedRig(t)
	ports := harness.PortSettings("eth*", `role = "auto"; edge = true`) + harness.PortSettings(labnet.HostPort, "pvid = 20")
	plan := harness.Settings("core.hello_misses = 15\n" + r.keyFile("all", oldKey) + ports)
	plan.Wiring = switches.Repeated
	r.Lay(topology.Mesh(2), plan)
	sender, killed := r.Bridges[0], r.Bridges[1]
	untagged := r.AddHost(killed, "untagged")
	plan.Settings[killed.Name] = harness.EdgePort("untagged", "")
	r.OK(r.Start(plan), r.Settle(), sender.Host.Greet(killed.Host))
	leaked := r.Record(untagged.Interface, harness.From(r.Links[0].Ends[0].Address))
	stream := r.Stream(sender.Host, killed.Host, sender.Host.Probe(killed.Host.Address))
	r.WaitAliased(sender)
	r.waitRemembered(killed.Daemon, "daemon", 1)
	// The sender learns of the restart only by missing the hellos.
	switches.RepeaterOf(r.Links[0]).SetFault(switches.Mute(1))
	r.OK(killed.Daemon.Restart(syscall.SIGKILL))
	r.WaitNote(sender.Daemon, "lost its neighbour")
	if port := r.Port(killed.Daemon, "eth1"); port.State != api.StateDiscarding {
		t.Errorf("the former core link is %s and %s", port.Kind, port.State)
	}
	switches.RepeaterOf(r.Links[0]).SetFault(nil)
	r.OK(r.Settle(), stream.Flowing(100))
	stream.Stop()
	if leaked.Count() > 0 {
		t.Errorf("%d frames of VLAN 20 have reached an untagged host", leaked.Count())
	}
}

func TestGuardsOutlastARestart(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(harness.PortSettings("vm*", "edge = true") + harness.PortSettings("vm3", "bpdu_guard = true"))
	r.Lay(topology.Mesh(1), plan)
	b := r.Bridges[0]
	r.Hub(b.AddPort("vm1"), b.AddPort("vm2")).SetFaults(harness.Hides)
	guarded := r.AddHost(b, "vm3")
	r.OK(r.Start(plan), guarded.Send(classicBPDU(guarded.Address)))
	r.waitInStateFile(b.Daemon, `"loop":`)
	r.waitInStateFile(b.Daemon, `"bpdu_guard"`)

	returned := r.Record(b.Host.Interface, harness.From(b.Host.Address))
	stream := r.SlowStream(b.Host, guarded, b.Host.Probe(ether.Broadcast))
	r.OK(b.Daemon.Restart(syscall.SIGKILL))
	r.waitUptime(b.Daemon, 1)
	stream.Stop()
	r.WaitNote(b.Daemon, "forms a loop")
	if port := r.Port(b.Daemon, "vm3"); port.Reason != "bpdu guard" || returned.Count() > 0 {
		t.Errorf("vm3 is %s (%s), and %d broadcasts have come back to their sender", port.Kind, port.Reason, returned.Count())
	}
}
