package dot1d

// setSyncTree is 17.21.14.
func (s *Switch) setSyncTree() {
	for i := range s.ports {
		s.ports[i].sync = true
	}
}

// allSynced is 17.20.3.
func (s *Switch) allSynced() bool {
	for i := range s.ports {
		p := &s.ports[i]
		if p.role != p.selectedRole || !p.synced && p.role != RootPort {
			return false
		}
	}
	return true
}

// mayAgree is the condition of ROOT_AGREED and ALTERNATE_AGREED.
func (s *Switch) mayAgree(p *port) bool {
	if p.agree {
		return p.proposed
	}
	return s.allSynced()
}

func (p *port) sendAgreement() {
	p.proposed = false
	p.agree = true
	p.newInfo = true
}
