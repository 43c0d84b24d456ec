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

// DoubtEdge gives the port its whole wait after all.
func (p *Port) DoubtEdge() {
	if p.expectsEdge {
		p.expectsEdge = false
		p.edgeDelayWhile = p.edgeDelay()
	}
}

// Heard returns the root port's information as a BPDU that asks for nothing.
func (p *Port) Heard() (wire.BPDU, bool) {
	bpdu := wire.BPDU{Type: wire.BPDUConfig, Vector: p.portPriority, Times: p.portTimes.Times}
	if p.sendRSTP {
		bpdu.Version = 2
		bpdu.Type = wire.BPDURapid
		bpdu.Flags = wire.BPDUDesignated
	}
	return bpdu, p.role == Root && p.infoIs == infoReceived
}
