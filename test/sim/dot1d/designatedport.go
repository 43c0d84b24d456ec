package dot1d

// stepDesignatedPort is 17.29.3.
func (p *port) stepDesignatedPort() bool {
	switch {
	case p.mustDiscard(): // DESIGNATED_DISCARD
		p.learn = false
		p.forward = false
		p.disputed = false
		p.fdWhile = p.forwardDelay()
	case p.mustPropose(): // DESIGNATED_PROPOSE
		p.proposing = true
		p.edgeDelayWhile = p.edgeDelay()
		p.newInfo = true
	case p.becomesSynced(): // DESIGNATED_SYNCED
		p.rrWhile = 0
		p.synced = true
		p.sync = false
	case p.reRoot && p.rrWhile == 0: // DESIGNATED_RETIRED
		p.reRoot = false
	case !p.learn && p.mayAdvance(): // DESIGNATED_LEARN
		p.learn = true
		p.fdWhile = p.forwardDelay()
	case p.learn && !p.forward && p.mayAdvance(): // DESIGNATED_FORWARD
		p.forward = true
		p.fdWhile = 0
		p.agreed = p.sendRSTP
	default:
		return false
	}
	return true
}

func (p *port) mustDiscard() bool {
	isUnsafe := p.sync && !p.synced || p.isRecentRoot() || p.disputed
	return isUnsafe && !p.operEdge && (p.learn || p.forward)
}

func (p *port) mustPropose() bool { return !p.forward && !p.agreed && !p.proposing && !p.operEdge }

func (p *port) becomesSynced() bool {
	if p.synced {
		return p.sync
	}
	isDiscarding := !p.learning && !p.forwarding
	return isDiscarding || p.agreed || p.operEdge
}

func (p *port) mayAdvance() bool {
	isAllowed := p.fdWhile == 0 || p.agreed || p.operEdge
	return isAllowed && !p.isRecentRoot() && !p.sync
}

func (p *port) isRecentRoot() bool { return p.reRoot && p.rrWhile != 0 }
