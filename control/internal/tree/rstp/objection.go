package rstp

import (
	"time"

	"bridged/internal/frame/wire"
)

// Objection is something that a port keeps hearing, and under which it must not open as a designated port.
// The standard lets it open and close in turn for as long as that goes on.
type Objection uint8

// The objections.
const (
	NoObjection Objection = iota
	// Disputed is a worse designated port that is opening, and so does not hear this one.
	Disputed
	// TooOld is a better one whose root is too far away.
	TooOld
	// Reflected is the port's own BPDU. It then takes no others, and offers no way itself.
	Reflected
)

// objection lasts until its sender says something else, or nothing for three hellos.
type objection struct {
	kind  Objection
	from  wire.BridgeID
	while time.Duration
}

func (p *Port) object(kind Objection, msg *message) {
	if kind != p.Objection() {
		p.bridge.steps++
	}
	p.objection = objection{kind: kind, from: msg.Bridge, while: 3 * max(msg.HelloTime, p.helloTime())}
	p.agreed = false
}

// withdrawObjection takes a bridge that has said something else.
func (p *Port) withdrawObjection(from wire.BridgeID) {
	if from.Address() == p.objection.from.Address() {
		p.objection.while = 0
	}
}

func (p *Port) stepObjection() bool {
	hasEnded := p.objects() && p.objection.while == 0
	if hasEnded {
		p.newInfo = p.newInfo || p.isReflected()
		p.objection = objection{}
		p.edgeDelayWhile = p.edgeDelay() // it has not been listening for bridges
	}
	return hasEnded
}

func (p *Port) objects() bool { return p.objection.kind != NoObjection }

// Objection returns what keeps the port closed, if it is designated.
func (p *Port) Objection() Objection { return p.objection.kind }

func (p *Port) isReflected() bool { return p.objection.kind == Reflected }

// IsOwn reports whether a BPDU from the port's own address is one that it has sent.
func (p *Port) IsOwn(msg wire.BPDU) bool {
	return msg.Type == wire.BPDUNotice || msg.Bridge == p.bridge.config.ID && msg.Port == p.id()
}

// ReceiveOwn takes a BPDU that has come back. So would every flooded frame.
func (p *Port) ReceiveOwn() {
	p.bridge.Run()
	p.StopExpectingEdge()
	p.newInfo = p.newInfo || !p.isReflected()
	p.object(Reflected, &message{BPDU: wire.BPDU{Vector: p.noWay()}})
	p.operEdge = false
	p.hadBridge = true
	p.forget()
	p.bridge.Run()
}
