package dot1d

import "bridged/internal/frame/wire"

// selectRoles is the Port Role Selection machine (17.28), with updtRolesTree (17.21.25).
func (s *Switch) selectRoles() {
	rootPort := s.selectRoot()
	for i := range s.ports {
		p := &s.ports[i]
		p.reselect = false
		p.designatedPriority = wire.Vector{Root: s.rootPriority.Root, Cost: s.rootPriority.Cost, Bridge: s.id, Port: p.portID}
		p.designatedTimes = s.rootTimes
		p.designatedTimes.HelloTime = s.bridgeTimes.HelloTime
		p.selectedRole = s.chooseRole(p, rootPort)
		p.updtInfo = p.selectedRole == DesignatedPort && !p.holdsDesignatedInfo()
		p.selected = true
	}
}

// selectRoot returns the root port, if there is one. A tie goes to the first, whose identifier is the lowest.
func (s *Switch) selectRoot() *port {
	var rootPort *port
	s.rootPriority = wire.Vector{Root: s.id, Bridge: s.id}
	s.rootTimes = s.bridgeTimes
	for i := range s.ports {
		p := &s.ports[i]
		if p.infoIs != infoReceived || s.hearsItself(p) {
			continue
		}
		if path := p.rootPathPriority(); isBetter(path, s.rootPriority) {
			rootPort = p
			s.rootPriority = path
			s.rootTimes = p.portTimes
			s.rootTimes.MessageAge = nextAge(p.portTimes.MessageAge)
		}
	}
	return rootPort
}

func (s *Switch) chooseRole(p, rootPort *port) Role {
	switch {
	case p.infoIs == infoDisabled:
		return DisabledPort
	case p == rootPort:
		return RootPort
	case p.infoIs != infoReceived || isBetter(p.designatedPriority, p.portPriority):
		return DesignatedPort
	case s.hearsItself(p):
		return BackupPort
	default:
		return AlternatePort
	}
}

func (s *Switch) hearsItself(p *port) bool { return p.portPriority.Bridge.Address() == s.id.Address() }

func (p *port) holdsDesignatedInfo() bool {
	return p.infoIs == infoMine && p.portPriority == p.designatedPriority && p.portTimes == p.designatedTimes
}
