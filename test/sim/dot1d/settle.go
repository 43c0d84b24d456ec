package dot1d

// settle runs the machines until none can move. The standard leaves their order
// open (17.16). In this one, no port acts on or sends half-updated information.
func (s *Switch) settle() {
	for s.stepPriorities() {
	}
	for s.stepPorts() {
	}
	for i := range s.ports {
		s.transmit(&s.ports[i])
	}
}

// stepPriorities leaves, once it returns false, every port selected and with
// updtInfo clear. The later machines therefore need not test for either.
func (s *Switch) stepPriorities() bool {
	reselect := false
	for i := range s.ports {
		p := &s.ports[i]
		for p.stepInformation() {
		}
		reselect = reselect || p.reselect
	}
	if reselect {
		s.selectRoles()
	}
	return reselect
}

// stepPorts, like every step, reports whether a transition was taken.
func (s *Switch) stepPorts() bool {
	moved := false
	for i := range s.ports {
		for s.stepPort(&s.ports[i]) {
			moved = true
		}
	}
	return moved
}

func (s *Switch) stepPort(p *port) bool {
	return p.stepDiscard() ||
		p.stepMigration() ||
		p.stepBridgeDetection() ||
		p.stepState() ||
		s.stepRole(p) ||
		s.stepTopologyChange(p)
}
