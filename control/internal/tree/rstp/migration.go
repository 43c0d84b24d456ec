package rstp

import (
	"time"

	"bridged/internal/frame/wire"
)

type migrationState uint8

const (
	checkingRSTP migrationState = iota
	selectingSTP
	sensing
)

func (p *Port) checkRSTP() {
	p.migration = checkingRSTP
	p.sendRSTP = true
	p.mdelayWhile = migrateTime
}

// updtBPDUVersion is 17.21.22. The standard also makes a new port wait for Max Age, for the
// sake of an 802.1D-1998 bridge. Here that ends once the LAN is heard to speak RSTP.
func (p *Port) updtBPDUVersion(heard wire.BPDUType) {
	isOpening := p.sendRSTP && !p.forward && p.role == Designated
	if heard == wire.BPDURapid {
		p.rcvdRSTP = true
	} else {
		p.rcvdSTP = true
	}
	switch {
	case !isOpening:
	case p.rcvdSTP:
		p.fdWhile = max(p.fdWhile, p.designatedTimes.ForwardDelay)
	default:
		p.fdWhile = min(p.fdWhile, p.forwardDelay())
	}
}

// stepMigration is Port Protocol Migration (17.24).
func (p *Port) stepMigration() bool {
	switch {
	case p.migration != sensing && p.mdelayWhile == 0:
		p.migration = sensing
		p.rcvdRSTP = false
		p.rcvdSTP = false
	case p.migration == sensing && !p.sendRSTP && p.rcvdRSTP:
		p.checkRSTP()
	case p.migration == sensing && p.sendRSTP && p.rcvdSTP:
		p.migration = selectingSTP
		p.sendRSTP = false
		p.mdelayWhile = migrateTime
		// An 802.1D-1998 bridge has heard nothing from us so far, so whatever the
		// short delays of RSTP have opened towards it starts over.
		if p.role == Designated {
			p.learn = false
			p.forward = false
			p.agreed = false
			p.fdWhile = p.forwardDelay()
			p.newInfo = true
		}
	default:
		return false
	}
	return true
}

// edgeDelay is 17.20.4.
func (p *Port) edgeDelay() time.Duration {
	if p.expectsEdge {
		return recalledEdgeDelay
	}
	if p.config.PointToPoint {
		return migrateTime
	}
	return p.designatedTimes.MaxAge
}

// stepDetection is Bridge Detection (17.25). Receive and begin leave the EDGE state.
func (p *Port) stepDetection() bool {
	mayBecomeEdge := !p.operEdge && p.config.AutoEdge && !p.isHeld()
	unanswered := p.sendRSTP && p.proposing && p.edgeDelayWhile == 0
	if !mayBecomeEdge || !unanswered {
		return false
	}
	p.operEdge = true
	p.expectsEdge = false
	return true
}
