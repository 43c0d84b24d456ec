package dot1d

// stepRole is the Port Role Transitions machine (17.29).
func (s *Switch) stepRole(p *port) bool {
	switch {
	case p.role != p.selectedRole:
		p.takeSelectedRole()
		return true
	case p.role == RootPort:
		return s.stepRootPort(p)
	case p.role == DesignatedPort:
		return p.stepDesignatedPort()
	case p.closing && (p.learning || p.forwarding):
		return false
	case p.role == DisabledPort:
		return p.stepDisabledPort()
	default:
		return s.stepAlternatePort(p)
	}
}

func (p *port) enterInitPort() {
	p.sync = true
	p.reRoot = true
	p.rrWhile = p.fwdDelay()
	p.fdWhile = p.maxAge()
	p.takeSelectedRole()
}

func (p *port) takeSelectedRole() {
	p.role = p.selectedRole
	p.closing = !p.isRootOrDesignated()
	if p.closing { // DISABLE_PORT or BLOCK_PORT
		p.learn = false
		p.forward = false
	}
}

func (p *port) isRootOrDesignated() bool { return p.role == RootPort || p.role == DesignatedPort }

// stepDisabledPort is 17.29.1.
func (p *port) stepDisabledPort() bool {
	if p.restsClosed(p.maxAge()) {
		return false
	}
	p.restClosed(p.maxAge())
	return true
}

// stepAlternatePort is 17.29.4, which serves backup ports too.
func (s *Switch) stepAlternatePort(p *port) bool {
	switch {
	case !p.restsClosed(p.forwardDelay()):
		// As in 802.1Q. The 2004 figure sets FwdDelay but tests for forwardDelay, and so never rests.
		p.restClosed(p.forwardDelay())
	case p.proposed && !p.agree: // ALTERNATE_PROPOSED
		s.setSyncTree()
		p.proposed = false
	case s.mayAgree(p): // ALTERNATE_AGREED
		p.sendAgreement()
	case p.role == BackupPort && p.rbWhile != 2*p.helloTime(): // BACKUP_PORT
		p.rbWhile = 2 * p.helloTime()
	default:
		return false
	}
	return true
}

// restClosed enters DISABLED_PORT or ALTERNATE_PORT, which differ only in fdWhile.
func (p *port) restClosed(fdWhile int) {
	p.closing = false
	p.fdWhile = fdWhile
	p.synced = true
	p.rrWhile = 0
	p.sync = false
	p.reRoot = false
}

func (p *port) restsClosed(fdWhile int) bool {
	isAsked := p.sync || p.reRoot
	return !p.closing && p.fdWhile == fdWhile && p.synced && !isAsked
}
