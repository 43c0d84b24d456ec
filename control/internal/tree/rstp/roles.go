package rstp

// stepRole is Port Role Transitions (17.29).
func (p *Port) stepRole() bool {
	if p.updtInfo {
		return false
	}
	if p.role != p.selectedRole {
		p.enterRole()
		return true
	}
	switch p.role {
	case Root:
		return p.stepAgreement() || p.stepRoot()
	case Designated:
		return p.stepDesignated()
	case Alternate, Backup:
		return p.stepAgreement() || p.stepBlocked()
	default:
		p.fdWhile = p.designatedTimes.MaxAge
		p.sync = false
		p.reRoot = false
		return false
	}
}

func (p *Port) enterRole() {
	p.role = p.selectedRole
	switch p.role {
	case Root:
		p.rrWhile = p.designatedTimes.ForwardDelay
	case Designated:
	default:
		p.learn = false
		p.forward = false
		p.enterBlocked()
	}
}

// stepAgreement is the pair of states that root and alternate ports share:
// _PROPOSED and _AGREED.
func (p *Port) stepAgreement() bool {
	switch {
	case p.proposed && !p.agree:
		for _, other := range p.bridge.ports {
			other.sync = true
		}
		p.proposed = false
	case p.proposed && p.agree, !p.agree && p.bridge.allSynced():
		p.proposed = false
		p.sync = false
		p.agree = true
		p.newInfo = true
	default:
		return false
	}
	return true
}

// stepRoot is 17.29.2.
func (p *Port) stepRoot() bool {
	p.rrWhile = p.designatedTimes.ForwardDelay
	switch {
	case !p.forward && !p.reRoot:
		for _, other := range p.bridge.ports {
			other.reRoot = true
		}
	case p.forward && p.reRoot:
		p.reRoot = false
	case !p.forward && (p.fdWhile == 0 || p.rbWhile == 0 && p.reRooted()):
		p.open()
	default:
		return false
	}
	return true
}

// open takes the next step from discarding to forwarding.
func (p *Port) open() {
	if p.learn {
		p.forward = true
		p.fdWhile = 0
		p.announceTakeover()
		return
	}
	p.learn = true
	p.fdWhile = p.forwardDelay()
	// Stations that a worker learned just as the port closed must not survive its reopening.
	p.fdbFlush = p.fdbFlush || p.topologyChange == tcInactive
}

// stepDesignated is 17.29.3.
func (p *Port) stepDesignated() bool {
	recentRoot := p.reRoot && p.rrWhile != 0
	outOfSync := p.sync && !p.synced
	mustDiscard := outOfSync || recentRoot || p.isHeld()
	mayOpen := p.fdWhile == 0 || p.agreed || p.operEdge
	heldBack := recentRoot || p.sync || p.isHeld()
	switch {
	case !p.forward && !p.agreed && !p.proposing && !p.operEdge:
		p.proposing = true
		p.edgeDelayWhile = p.edgeDelay()
		p.newInfo = true
	case !p.synced && (!p.learn || p.agreed || p.operEdge), p.sync && p.synced:
		p.rrWhile = 0
		p.synced = true
		p.sync = false
	case p.reRoot && p.rrWhile == 0:
		p.reRoot = false
	case p.forward && !mustDiscard && !p.config.Core && !p.lan.isOurs:
		p.lan.isOurs = true
	case p.learn && !p.operEdge && mustDiscard:
		p.learn = false
		p.forward = false
		p.fdWhile = p.forwardDelay()
	case !p.forward && mayOpen && !heldBack:
		p.open()
		if p.forward {
			p.agreed = p.sendRSTP
		} else if p.sendRSTP && !p.agreed {
			p.newInfo = true // a neighbour that we cannot hear needs the learning flag in time to dispute
		}
	default:
		return false
	}
	return true
}

// stepBlocked is 17.29.4.
func (p *Port) stepBlocked() bool {
	moved := p.sync || p.reRoot || !p.synced
	p.enterBlocked()
	return moved
}

func (p *Port) enterBlocked() {
	p.fdWhile = p.forwardDelay()
	p.rrWhile = 0
	p.synced = true
	p.sync = false
	p.reRoot = false
	if p.role == Backup {
		p.rbWhile = 2 * p.helloTime()
	}
}

// allSynced is 17.20.3.
func (b *Bridge) allSynced() bool {
	for _, p := range b.ports {
		if p.role != p.selectedRole || p.updtInfo || !p.synced && p.role != Root {
			return false
		}
	}
	return true
}

// reRooted is 17.20.10.
func (p *Port) reRooted() bool {
	for _, other := range p.bridge.ports {
		if other != p && other.rrWhile != 0 {
			return false
		}
	}
	return true
}
