package rstp

import "time"

type migrationState uint8

const (
	checkingRSTP migrationState = iota
	selectingSTP
	sensing
)

func (p *Port) checkRSTP() { p.migration, p.sendRSTP, p.mdelayWhile = checkingRSTP, true, migrateTime }

// stepMigration is Port Protocol Migration (17.24).
func (p *Port) stepMigration() bool {
	switch {
	case p.migration != sensing && p.mdelayWhile == 0:
		p.migration, p.rcvdRSTP, p.rcvdSTP = sensing, false, false
	case p.migration == sensing && !p.sendRSTP && p.rcvdRSTP:
		p.checkRSTP()
	case p.migration == sensing && p.sendRSTP && p.rcvdSTP:
		p.migration, p.sendRSTP, p.mdelayWhile = selectingSTP, false, migrateTime
		// An 802.1D-1998 bridge has heard nothing from us so far, so whatever the
		// short delays of RSTP have opened towards it starts over.
		if p.role == Designated {
			p.learn, p.forward, p.agreed = false, false, false
			p.fdWhile, p.newInfo = p.forwardDelay(), true
		}
	default:
		return false
	}
	return true
}

// edgeDelay is 17.20.4.
func (p *Port) edgeDelay() time.Duration {
	if p.config.PointToPoint {
		return migrateTime
	}
	return p.designatedTimes.MaxAge
}

// stepDetection is Bridge Detection (17.25). Receive and begin leave the EDGE state.
func (p *Port) stepDetection() bool {
	if p.operEdge || !p.config.AutoEdge || p.edgeDelayWhile != 0 || !p.sendRSTP || !p.proposing || p.loopGuarded {
		return false
	}
	p.operEdge = true
	return true
}
