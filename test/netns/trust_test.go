package netns

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"bridged/internal/api"
	"bridged/internal/lab"
	"bridged/internal/topology"
	"bridged/internal/wire"
)

const (
	oldKey = "the key that is in use at first\n"
	newKey = "the key that is to take its place\n"
)

func (r *rig) keyFile(bridge, keys string) string {
	r.Helper()
	file := filepath.Join(r.Dir, bridge+".key")
	r.ok(os.WriteFile(file, []byte(keys), 0o600))
	return fmt.Sprintf("security.key_file = %q\n", file)
}

func TestANeighborWithTheWrongKeyStaysAnAccessPort(t *testing.T) {
	r := sharedRig(t)
	plan := lab.Plan{Settings: map[string]string{"b1": r.keyFile("b1", oldKey), "b2": r.keyFile("b2", oldKey), "b3": r.keyFile("b3", newKey)}}
	r.wire(topology.Ring(4), plan)
	r.ok(r.Start(plan))
	r.waitPort(r.Bridges[0].Daemon, "eth1", api.KindCore, api.StateForwarding)
	for _, link := range r.Links[1:] {
		for side, b := range link.Bridges {
			r.waitNote(b.Daemon, link.Bridges[1-side].Name+", which has a different key")
			r.waitPort(b.Daemon, link.Ends[side].Name, api.KindAccess, "")
		}
	}
	r.everyoneReaches(r.hosts())
	r.broadcastsArriveOnce(r.hosts())
}

func TestTheKeyChangesWithoutAnOutage(t *testing.T) {
	r := newRig(t)
	a, b := r.line(3, lab.Plan{Settings: map[string]string{"b1": r.keyFile("b1", oldKey), "b2": r.keyFile("b2", oldKey), "b3": r.keyFile("b3", oldKey)}})
	r.ok(a.Greet(b))
	before, stream := r.topologyChanges(), r.stream(a, b, a.Probe(b.Address))
	for _, keys := range []string{oldKey + newKey, newKey} {
		for _, bridge := range r.Bridges {
			r.keyFile(bridge.Name, keys)
			r.ok(bridge.Daemon.Reload(bridge.Settings), stream.Flowing(400))
		}
	}
	if result := stream.Stop(); result.Lost > 0 || r.topologyChanges() != before {
		t.Errorf("%v; %d topology changes", result, r.topologyChanges()-before)
	}
}

func TestRecordedMessagesAreOfNoUse(t *testing.T) {
	r := sharedRig(t)
	plan := lab.Plan{Wiring: lab.Repeated, Settings: map[string]string{"": r.keyFile("all", oldKey)}}
	r.wire(topology.Mesh(2), plan)
	link := r.Links[0]
	tape := r.record(link.Between[1], wire.IsControl)
	r.ok(r.Start(plan), r.Settle())
	listener, speaker := r.Bridges[0].Daemon, r.Bridges[1].Daemon
	replay := func(frames [][]byte) {
		for _, frame := range frames {
			r.ok(link.Repeater.Inject(0, frame))
		}
	}
	replay(r.waitFrames(tape, 10))
	r.waitDrops(listener, "eth1", "replayed", 5)

	// A whole session with its goodbye must not disturb the next one.
	r.ok(speaker.Stop())
	r.waitNote(listener, "silent")
	session := tape.all()
	r.ok(speaker.Start(), r.Settle())
	before := r.topologyChanges()
	replay(session)
	r.waitFrames(tape, len(tape.all())+10)
	if r.ok(r.Settle()); r.topologyChanges() != before {
		t.Error("a recording made the link restart")
	}

	// Nor may it make a core link with a daemon that has forgotten everything.
	speaker.Kill()
	listener.Kill()
	r.ok(listener.Start())
	for _, frame := range session {
		replay([][]byte{frame})
		if port := r.port(listener, "eth1"); port.Kind == api.KindCore {
			t.Fatal("a recording made a core link")
		}
	}
	r.waitDrops(listener, "eth1", "not_neighbor", 1)
}
