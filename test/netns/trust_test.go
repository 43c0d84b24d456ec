package netns

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"bridged/internal/api"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

const (
	oldKey = "the key that is in use at first\n"
	newKey = "the key that is to take its place\n"
)

func (r *rig) keyFile(bridge, keys string) string {
	r.Helper()
	file := filepath.Join(r.Dir, bridge+".key")
	r.OK(os.WriteFile(file, []byte(keys), 0o600))
	return fmt.Sprintf("security.key_file = %q\n", file)
}

func TestANeighborWithTheWrongKeyStaysAnAccessPort(t *testing.T) {
	r := sharedRig(t)
	plan := testbed.Plan{Settings: map[string]string{"b1": r.keyFile("b1", oldKey), "b2": r.keyFile("b2", oldKey), "b3": r.keyFile("b3", newKey)}}
	r.Lay(topology.Ring(4), plan)
	r.OK(r.Start(plan))
	r.WaitPort(r.Bridges[0].Daemon, "eth1", api.KindCore, api.StateForwarding)
	for _, link := range r.Links[1:] {
		for side, b := range link.Bridges {
			r.WaitNote(b.Daemon, link.Bridges[1-side].Name+", which has a different key")
			r.WaitPort(b.Daemon, link.Ends[side].Name, api.KindAccess, "")
		}
	}
	r.EveryoneReaches(r.Hosts())
	r.BroadcastsArriveOnce(r.Hosts())
}

func TestTheKeyChangesWithoutAnOutage(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(3, testbed.Plan{Settings: map[string]string{"b1": r.keyFile("b1", oldKey), "b2": r.keyFile("b2", oldKey), "b3": r.keyFile("b3", oldKey)}})
	r.OK(a.Greet(b))
	before, stream := r.topologyChanges(), r.Stream(a, b, a.Probe(b.Address))
	for _, keys := range []string{oldKey + newKey, newKey} {
		for _, bridge := range r.Bridges {
			r.keyFile(bridge.Name, keys)
			r.OK(bridge.Daemon.Reload(bridge.Settings), stream.Flowing(400))
		}
	}
	if result := stream.Stop(); result.Lost > 0 || r.topologyChanges() != before {
		t.Errorf("%v; %d topology changes", result, r.topologyChanges()-before)
	}
}

func TestRecordedMessagesAreOfNoUse(t *testing.T) {
	r := sharedRig(t)
	plan := testbed.Plan{Wiring: switches.Repeated, Settings: map[string]string{"": r.keyFile("all", oldKey)}}
	r.Lay(topology.Mesh(2), plan)
	link := r.Links[0]
	tape := r.Record(link.Between[1], wire.IsControl)
	r.OK(r.Start(plan), r.Settle())
	listener, speaker := r.Bridges[0].Daemon, r.Bridges[1].Daemon
	replay := func(frames [][]byte) {
		for _, frame := range frames {
			r.OK(switches.RepeaterOf(link).Inject(0, frame))
		}
	}
	replay(r.WaitFrames(tape, 10))
	r.WaitDrops(listener, "eth1", "replayed", 5)

	// A whole session with its goodbye must not disturb the next one.
	r.OK(speaker.Stop())
	r.WaitNote(listener, "silent")
	session := tape.All()
	r.OK(speaker.Start(), r.Settle())
	before := r.topologyChanges()
	replay(session)
	r.WaitFrames(tape, len(tape.All())+10)
	if r.OK(r.Settle()); r.topologyChanges() != before {
		t.Error("a recording made the link restart")
	}

	// Nor may it make a core link with a daemon that has forgotten everything.
	speaker.Kill()
	listener.Kill()
	r.OK(listener.Start())
	for _, frame := range session {
		replay([][]byte{frame})
		if port := r.Port(listener, "eth1"); port.Kind == api.KindCore {
			t.Fatal("a recording made a core link")
		}
	}
	r.WaitDrops(listener, "eth1", "not_neighbor", 1)
}
