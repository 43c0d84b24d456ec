package rstp

import (
	"time"

	"bridged/internal/frame/wire"
)

// recalledEdgeDelay stands in for the edge delay on a port that was an edge before a restart.
// It is well above crossingTime.
const recalledEdgeDelay = 100 * time.Millisecond

// ExpectEdge shortens the wait of a port that has just been enabled, and reports whether it has one.
func (p *Port) ExpectEdge() bool {
	p.expectsEdge = p.config.Enabled && p.config.AutoEdge && !p.operEdge
	if p.expectsEdge {
		p.edgeDelayWhile = recalledEdgeDelay
	}
	return p.expectsEdge
}

// ExpectsEdge reports whether that short wait is running.
func (p *Port) ExpectsEdge() bool { return p.expectsEdge }

// StopExpectingEdge gives the port its whole wait after all.
func (p *Port) StopExpectingEdge() {
	if p.expectsEdge {
		p.expectsEdge = false
		p.edgeDelayWhile = p.edgeDelay()
	}
}

// Heard returns the root port's information as a BPDU that asks for nothing.
func (p *Port) Heard() (wire.BPDU, bool) {
	bpdu := wire.BPDU{Type: wire.BPDUConfig, Vector: p.portPriority.outer(), Times: p.portTimes.Times}
	if p.sendRSTP {
		bpdu.Version = 2
		bpdu.Type = wire.BPDURapid
		bpdu.Flags = wire.BPDUDesignated
	}
	return bpdu, p.role == Root && p.infoIs == infoReceived
}

// Caution is what a port must not forget when it starts afresh on the same cable. A higher one includes the lower.
type Caution uint8

// The cautions.
const (
	NoCaution Caution = iota
	// NoEdge is closed, although it is set to be an edge.
	NoEdge
	// AwaitsBPDUs hears a designated bridge under loop guard.
	AwaitsBPDUs
	// LostBPDUs is closed by loop guard.
	LostBPDUs
)

// Caution returns the port's present one.
func (p *Port) Caution() Caution {
	switch {
	case !p.config.Enabled || p.config.Core:
		return NoCaution
	case p.LoopGuarded():
		return LostBPDUs
	case p.loopGuarded || p.config.LoopGuard && p.infoIs == infoReceived:
		return AwaitsBPDUs
	case p.config.AdminEdge && !p.operEdge && !p.forward:
		return NoEdge
	default:
		return NoCaution
	}
}

// Heed takes the caution of the port's former life, just after it has been enabled.
func (p *Port) Heed(caution Caution) {
	if caution == NoCaution || p.config.Core {
		return
	}
	p.operEdge = false
	p.loopGuarded = caution >= AwaitsBPDUs && p.config.LoopGuard
	if caution == AwaitsBPDUs {
		p.rcvdInfoWhile = 3 * p.helloTime()
	}
}
