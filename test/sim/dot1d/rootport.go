package dot1d

// stepRootPort is 17.29.2.
func (s *Switch) stepRootPort(p *port) bool {
	switch {
	case p.rrWhile != p.fwdDelay(): // ROOT_PORT
		p.rrWhile = p.fwdDelay()
	case p.proposed && !p.agree: // ROOT_PROPOSED
		s.setSyncTree()
		p.proposed = false
	case s.mayAgree(p): // ROOT_AGREED
		p.sync = false
		p.sendAgreement()
	case !p.forward && !p.reRoot: // REROOT
		s.setReRootTree()
	case !p.learn && s.rootMayAdvance(p): // ROOT_LEARN
		p.fdWhile = p.forwardDelay()
		p.learn = true
	case p.learn && !p.forward && s.rootMayAdvance(p): // ROOT_FORWARD
		p.fdWhile = 0
		p.forward = true
	case p.reRoot && p.forward: // REROOTED
		p.reRoot = false
	default:
		return false
	}
	return true
}

func (s *Switch) rootMayAdvance(p *port) bool {
	return p.fdWhile == 0 || p.rbWhile == 0 && s.reRooted(p)
}

// reRooted is 17.20.10.
func (s *Switch) reRooted(p *port) bool {
	for i := range s.ports {
		if i != p.index && s.ports[i].rrWhile != 0 {
			return false
		}
	}
	return true
}

// setReRootTree is 17.21.15.
func (s *Switch) setReRootTree() {
	for i := range s.ports {
		s.ports[i].reRoot = true
	}
}
