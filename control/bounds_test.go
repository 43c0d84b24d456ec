package control

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/config/configfile"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// The ports of a box's first bridge.
const (
	corePort forward.PortID = iota
	loudPort
	quietPort
)

// box is two bridges with a core link. The first has a loud host and a quiet one.
type box struct {
	*Bridge
	other *Bridge
	// signals are those that the first has sent, and toLoud its frames for the loud host.
	signals []wire.Signal
	toLoud  [][]byte
	// updates counts its messages with routes or link state.
	updates int
}

func newBox(t *testing.T, loudRole string) *box {
	t.Helper()
	text := fmt.Sprintf(`name = "a"
port = [{name = "eth1", role = "core"}, {name = "vm1", role = %q, edge = true}, {name = "vm2", role = "guest"}]`, loudRole)
	settings, err := configfile.Parse("settings", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	start := func(id ether.Addr) *Bridge {
		b := New(Identity{ID: id, Boot: 1, Random: rand.New(rand.NewPCG(uint64(id), 0)).Uint64}, settings, fdb.New(16), 0)
		b.SetPort(corePort, netdev.Device{Name: "eth1", Address: id, Carrier: true, MTU: 1500})
		return b
	}
	x := &box{Bridge: start(2), other: start(4)}
	x.SetPort(loudPort, netdev.Device{Name: "vm1", Address: 6, Carrier: true, MTU: 1500})
	x.SetPort(quietPort, netdev.Device{Name: "vm2", Address: 8, Carrier: true, MTU: 1500})
	x.run(3*time.Second, func(int) {})
	x.signals = nil
	x.toLoud = nil
	x.updates = 0
	return x
}

// run lets something happen each millisecond.
func (x *box) run(d time.Duration, happen func(round int)) {
	for round := range int(d / time.Millisecond) {
		now := x.facts.Now.Add(time.Millisecond)
		x.Advance(now)
		x.other.Advance(now)
		happen(round)
		for _, frame := range x.Step().Frames {
			x.carry(frame)
		}
		for _, frame := range x.other.Step().Frames {
			x.Receive(forward.Event{Notice: forward.NoticeControl, Bytes: frame.Bytes})
		}
	}
}

func (x *box) carry(frame forward.ControlFrame) {
	if frame.Port == loudPort {
		x.toLoud = append(x.toLoud, frame.Bytes)
	}
	if frame.Port != corePort {
		return
	}
	x.other.Receive(forward.Event{Notice: forward.NoticeControl, Bytes: frame.Bytes})
	switch envelope, _ := wire.ParseEnvelope(frame.Bytes); envelope.Kind {
	case wire.KindSignal:
		signal, _ := wire.ParseSignal(envelope.Body)
		x.signals = append(x.signals, signal)
	case wire.KindUpdate:
		x.updates++
	default:
	}
}

func (x *box) arrival(notice forward.Notice, port forward.PortID, station int, heard fdb.Outcome) forward.Event {
	move := forward.Move{Station: fdb.MakeKey(0, 0x0a00_0000_0000+uint64(station)), At: fdb.Local(uint16(port)), Heard: heard, When: x.facts.Now}
	return forward.Event{Notice: notice, Port: port, Move: move}
}

func changeBPDU(kind wire.BPDUType) []byte {
	id := wire.MakeBridgeID(0, 1)
	bpdu := wire.BPDU{Version: 2, Type: kind, Flags: wire.BPDUDesignated | wire.BPDUChange, Vector: wire.Vector{Root: id, Bridge: id, Port: 1}}
	bpdu.Times = wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second}
	return bpdu.Frame(0x0a00_0000_0001)
}

func helloFrom(round int) []byte {
	hello := wire.Hello{Sender: wire.Sender{Bridge: ether.Addr(100 + 2*round), Name: strings.Repeat("x", 1+round%50), Hold: time.Second}}
	envelope := wire.Envelope{Source: 0x0a00_0000_0001, Kind: wire.KindHello, Session: uint64(round), Counter: 1, Body: hello.Body()}
	return envelope.Frame(nil)
}

// Each of these comes a thousand times a second, for half a minute.
func TestWhatOnePortCanCostTheIsland(t *testing.T) {
	const seconds = 30
	frame := func(bytes []byte) forward.Event {
		return forward.Event{Notice: forward.NoticeControl, Port: loudPort, Bytes: bytes}
	}
	bpdus := func(*box, int) forward.Event { return frame(changeBPDU(wire.BPDURapid)) }
	foreignChanges := func(*box, int) forward.Event {
		return forward.Event{Notice: forward.NoticeForeignChange, Port: loudPort}
	}
	newStations := func(x *box, round int) forward.Event {
		return x.arrival(forward.NoticeMoved, loudPort, round, fdb.Outcome{})
	}
	for name, test := range map[string]struct {
		role  string
		event func(x *box, round int) forward.Event
		// These are the most that it may bring about.
		changes, signals, replies, notes int
	}{
		"a guest's BPDUs":           {role: "guest", event: bpdus, replies: 2 * seconds},
		"a guest's hellos":          {role: "guest", event: func(_ *box, round int) forward.Event { return frame(helloFrom(round)) }, notes: 1},
		"a guest's foreign changes": {role: "guest", event: foreignChanges},
		"a guest's new stations":    {role: "guest", event: newStations, signals: 256 + 20*seconds},
		"a guest's announcements": {role: "guest", signals: 32 + 5*seconds, event: func(x *box, round int) forward.Event {
			return x.arrival(forward.NoticeAnnounced, loudPort, round, fdb.Outcome{})
		}},
		"a guest's symptoms": {role: "guest", signals: 6, replies: 3 * seconds, event: func(*box, int) forward.Event {
			return forward.Event{Notice: forward.NoticeSymptom, Port: loudPort}
		}},
		"a host's BPDUs":           {role: "access", event: bpdus, changes: 36 + 4*seconds, signals: 2, replies: 2 * seconds},
		"a host's foreign changes": {role: "access", event: foreignChanges, changes: 4 + seconds, signals: 3 * (4 + seconds), replies: seconds},
		"a host's new stations":    {role: "access", event: newStations, signals: 50 + 50*seconds, replies: seconds},
	} {
		t.Run(name, func(t *testing.T) {
			x := newBox(t, test.role)
			before := x.tree.Changes()
			x.run(seconds*time.Second, func(round int) { x.Receive(test.event(x, round)) })
			changes, notes := int(x.tree.Changes()-before), x.Report.Snapshot().Status.Notes
			if changes > test.changes || len(x.signals) > test.signals || len(x.toLoud) > test.replies || len(notes) > test.notes {
				t.Errorf("%d topology changes, %d signals, %d replies, and the notes %v", changes, len(x.signals), len(x.toLoud), notes)
			}
		})
	}
}

func TestAHostWhoseBPDUsKeepChangingFloodsLittleLinkState(t *testing.T) {
	const seconds = 30
	x := newBox(t, "access")
	bpdu := wire.BPDU{Version: 2, Type: wire.BPDURapid, Flags: wire.BPDURoot}
	bpdu.Vector = wire.Vector{Root: x.tree.Place().Root, Bridge: wire.MakeBridgeID(61440, 0x0a00_0000_0001), Port: 1}
	x.run(seconds*time.Second, func(round int) {
		bpdu.Cost = uint32(1 + round)
		x.Receive(forward.Event{Notice: forward.NoticeControl, Port: loudPort, Bytes: bpdu.Frame(0x0a00_0000_0001)})
	})
	if x.updates > 100+10*seconds {
		t.Errorf("%d updates", x.updates)
	}
	x.run(300*time.Millisecond, func(int) {})
	if told := x.other.routes.Uplinks(); len(told) != 1 || told[0].PeerCost != bpdu.Cost {
		t.Error("the last change has not reached the other member")
	}
}

func TestAGuestThatKeepsLoopingMakesFewTopologyChanges(t *testing.T) {
	x := newBox(t, "guest")
	before, closings, wasClosed := x.tree.Changes(), 0, false
	x.run(time.Minute, func(int) {
		isClosed := x.island.Mode(loudPort) == forward.Closed
		if isClosed && !wasClosed {
			closings++
		}
		wasClosed = isClosed
		if !isClosed {
			x.Receive(forward.Event{Notice: forward.NoticeSymptom, Port: loudPort})
			for _, probe := range x.toLoud {
				x.Receive(forward.Event{Notice: forward.NoticeLoopProbe, Port: loudPort, Bytes: probe})
			}
		}
		x.toLoud = nil
	})
	if changes := x.tree.Changes() - before; closings < 10 || changes > 12 {
		t.Errorf("%d closings made %d topology changes", closings, changes)
	}
}

func TestALoudPortLeavesAnotherItsNoticesAndEvents(t *testing.T) {
	for _, role := range []string{"guest", "access"} {
		x := newBox(t, role)
		fromElsewhere := fdb.Outcome{WasKnown: true, Before: fdb.Remote(0x99, 1, true)}
		const quiet = 1 << 20
		x.run(40*time.Second, func(round int) {
			x.Receive(x.arrival(forward.NoticeMoved, loudPort, round, fromElsewhere))
			if round == 5000 {
				x.Receive(x.arrival(forward.NoticeMoved, quietPort, quiet, fromElsewhere))
			}
		})
		isTold := slices.ContainsFunc(x.signals, func(s wire.Signal) bool {
			move, _ := wire.ParseMove(s.Body)
			return move.Port == uint16(quietPort)
		})
		history, _ := x.Report.Events.History().After(0)
		isKept := slices.ContainsFunc(history.Events, func(e api.Event) bool { return e.Kind == api.EventMove && e.Port == "vm2" })
		if !isTold || !isKept {
			t.Errorf("beside a loud %s port, the other's move is told: %v, and kept: %v", role, isTold, isKept)
		}
	}
}

func TestOnePortsEndlessSymptomsDelayNoOthersSweep(t *testing.T) {
	x := newBox(t, "guest")
	symptom := func(port forward.PortID) func(int) {
		return func(int) { x.Receive(forward.Event{Notice: forward.NoticeSymptom, Port: port}) }
	}
	x.run(35*time.Second, symptom(loudPort))
	x.signals = nil
	x.run(time.Second, symptom(quietPort))
	if len(x.signals) == 0 {
		t.Error("no sweep was asked for")
	}
}
