package netns

import (
	"syscall"
	"testing"

	"bridged/internal/api"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

var coreRoles = harness.PortSettings("eth*", `role = "core"`)

func TestTheFirstKeyComesAndGoesWithoutAnOutage(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(3, harness.Settings(coreRoles))
	r.OK(a.Greet(b))
	before, stream := r.topologyChanges(), r.Stream(a, b, a.Probe(b.Address))
	for _, step := range []struct{ setting, note string }{{r.keyFile("all", oldKey), "still runs without the key"}, {"", "still runs under the former key"}} {
		for i, bridge := range r.Bridges {
			r.OK(bridge.Daemon.Reload(step.setting+bridge.Settings), stream.Flowing(500))
			if i == 0 {
				r.WaitNote(bridge.Daemon, step.note)
			}
		}
		for _, bridge := range r.Bridges {
			r.WaitHealthy(bridge.Daemon)
		}
	}
	if result := stream.Stop(); result.Lost > 0 || r.topologyChanges() != before {
		t.Errorf("%v; %d topology changes", result, r.topologyChanges()-before)
	}
}

func TestOnlyALinkThatRunsGoesOnWithoutTheKey(t *testing.T) {
	r := sharedRig(t)
	r.Line(2, testbed.Plan{Settings: map[string]string{"": coreRoles}})
	keyed, other := r.Bridges[0], r.Bridges[1]
	r.OK(keyed.Daemon.Reload(r.keyFile("b1", oldKey)+keyed.Settings), other.Daemon.Restart(syscall.SIGKILL))
	r.WaitNote(keyed.Daemon, "a key here, none there")
	r.WaitPort(keyed.Daemon, "eth1", api.KindClosed, api.StateDiscarding)

	// A key that is replaced is revoked at once.
	r.OK(other.Daemon.Reload(r.keyFile("b2", oldKey)+other.Settings), r.Settle())
	r.OK(keyed.Daemon.Reload(r.keyFile("b1", newKey) + keyed.Settings))
	r.WaitPort(keyed.Daemon, "eth1", api.KindClosed, api.StateDiscarding)
}
