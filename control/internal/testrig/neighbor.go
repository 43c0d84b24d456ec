package testrig

import (
	"time"

	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Neighbor is a daemon at the other end of one port.
type Neighbor struct {
	ID ether.Addr
	// Port is the one of the bridge under test.
	Port *wires.Port
	// State is what its hellos say of the link.
	State wire.LinkState
	// Stream is what they say of the updates.
	Stream wire.Stream

	rig  *Rig
	wire *neighbor.Wire
}

// Connect adds a port with a core link to a neighbour of the same name, which has no role yet.
func (r *Rig) Connect(name string, id ether.Addr) *Neighbor {
	r.t.Helper()
	n := &Neighbor{ID: id, Port: r.AddPort(name), rig: r, wire: neighbor.New(r.Facts.Random)}
	n.wire.Local = neighbor.Local{
		Address:  0x0a00_0000_0000 + ether.Addr(n.Port.ID()),
		Role:     config.RoleCore,
		Interval: r.Facts.Settings.HelloInterval,
		Misses:   r.Facts.Settings.HelloMisses,
		Sender:   wire.Sender{Bridge: id, Boot: 1, Name: name, PortName: "self", Cost: 1, MTU: 1500},
	}
	n.State.BPDU = wire.BPDU{Version: 2, Type: wire.BPDURapid}
	n.State.Place.Epoch.Root = id
	n.Restart()
	n.ShakeHands()
	return n
}

// ShakeHands exchanges hellos until both ends run the link.
func (n *Neighbor) ShakeHands() {
	r := n.rig
	r.t.Helper()
	for range 3 {
		r.Wait(time.Millisecond)
		n.Listen()
		n.Speak()
	}
	if n.Port.Link() == nil || !n.Port.Link().Answered() {
		r.t.Fatalf("%s has no core link after three hellos each way", n.Port.Name())
	}
}

// Listen takes the bridge's hello, if one is due.
func (n *Neighbor) Listen() {
	n.rig.Wires.Out.SendHello(n.Port, 0)
	for _, frame := range n.rig.Wires.Out.TakeFrames() {
		n.hear(frame.Bytes)
	}
}

// Restart makes the neighbour begin a new session, without a word.
func (n *Neighbor) Restart() { n.wire.Restart(n.rig.Facts.Now, true) }

// Lag makes the neighbour's hellos those of a daemon that runs so late.
func (n *Neighbor) Lag(lag time.Duration) { n.wire.Lag = lag }

// RunsLink reports whether the neighbour believes the bridge's hellos.
func (n *Neighbor) RunsLink() bool { return n.wire.Partner() != nil }

func (n *Neighbor) hear(frame []byte) {
	envelope, err := wire.ParseEnvelope(frame)
	if err != nil || envelope.Kind != wire.KindHello {
		return
	}
	hello, err := wire.ParseHello(envelope.Body)
	if err != nil {
		n.rig.t.Fatal(err)
	}
	n.wire.HearHello(n.rig.Facts.Now, &envelope, &hello)
}

// Speak sends a hello with State, and settles the bridge.
func (n *Neighbor) Speak() {
	r := n.rig
	hello := wire.Hello{Core: n.RunsLink(), Link: n.State, Stream: n.Stream}
	delivery, refusal := r.Wires.Receive(n.Port, n.wire.Hello(r.Facts.Now, &hello))
	if refusal != forward.NoDrop {
		r.t.Fatalf("the hello on %s was refused as %v", n.Port.Name(), refusal)
	}
	r.Follow()
	if delivery.Kind == wire.KindHello {
		r.Tree.HearLink(n.Port)
	}
	r.Settle()
}

// Message returns a frame from the neighbour.
func (n *Neighbor) Message(kind wire.Kind, body []byte) []byte {
	return n.wire.Message(n.wire.Partner(), kind, body)
}

// BeChild makes the neighbour take this link as its way to the root, and join the island.
func (n *Neighbor) BeChild() {
	n.answer(wire.BPDURoot | wire.BPDUAgreement | wire.BPDULearning | wire.BPDUForwarding)
	n.Speak()
}

// BeAlternate makes the neighbour a member that blocks this link.
func (n *Neighbor) BeAlternate() {
	n.answer(wire.BPDUAlternate | wire.BPDUAgreement)
	n.State.Place.Suspend = true
	n.Speak()
}

func (n *Neighbor) answer(flags wire.BPDUFlags) {
	ours := n.rig.Island.LinkState(n.Port)
	bpdu := ours.BPDU
	bpdu.Flags = flags
	bpdu.Cost += n.Port.Cost()
	bpdu.Bridge = wire.MakeBridgeID(n.rig.Facts.Settings.Priority, n.ID)
	bpdu.Port = 0x8001
	n.State = wire.LinkState{BPDU: bpdu, Hops: ours.Hops - 1, RevisionSeen: ours.Revision, Place: wire.Place{Epoch: ours.Place.Epoch}}
}

// BeRoot makes the neighbour the root of the tree and of the island, with an offer for this bridge.
func (n *Neighbor) BeRoot(offer wire.Offer) {
	id := wire.MakeBridgeID(0, n.ID)
	bpdu := n.rig.Island.LinkState(n.Port).BPDU
	bpdu.Flags = wire.BPDUDesignated | wire.BPDULearning | wire.BPDUForwarding
	bpdu.Vector = wire.Vector{Root: id, Bridge: id, Port: 0x8001}
	bpdu.MessageAge = 0
	n.State = wire.LinkState{BPDU: bpdu, Hops: wire.MaxHops, Offer: offer, Place: wire.Place{Epoch: wire.Epoch{Root: n.ID, RootBoot: 1}}}
	n.Speak()
}

// Announce tells the island of members that lie beyond this link, and settles the bridge.
func (n *Neighbor) Announce(members ...wire.Member) {
	n.rig.Island.Receive(n.Port, &wire.Records{Members: members})
	n.rig.Settle()
}

// Child connects a neighbour that is a member of the island, just below this bridge.
func (r *Rig) Child(name string, id ether.Addr) *Neighbor {
	r.t.Helper()
	n := r.Connect(name, id)
	n.BeChild()
	n.Announce(wire.Member{ID: id, Name: name})
	return n
}

// RootBPDU is that of an ordinary switch that is the best root.
func RootBPDU(bridge ether.Addr) wire.BPDU {
	id := wire.MakeBridgeID(0, bridge)
	return wire.BPDU{
		Type:   wire.BPDURapid,
		Flags:  wire.BPDUDesignated,
		Vector: wire.Vector{Root: id, Bridge: id, Port: 0x8001},
		Times:  wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second},
	}
}
