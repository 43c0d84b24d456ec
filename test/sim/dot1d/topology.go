package dot1d

type topologyState uint8

const (
	topologyInactive topologyState = iota
	topologyLearning
	topologyActive
)

// stepTopologyChange is the Topology Change machine (17.31). A flush counts as
// done once it is asked for, so INACTIVE does not wait for fdbFlush to clear.
func (s *Switch) stepTopologyChange(p *port) bool {
	switch {
	case p.topology == topologyActive:
		return s.stepTopologyActive(p)
	case p.topology == topologyLearning:
		return s.stepTopologyLearning(p)
	case p.learn:
		p.enterTopologyLearning()
		return true
	default:
		return false
	}
}

func (s *Switch) stepTopologyLearning(p *port) bool {
	switch {
	case p.rcvdTc || p.rcvdTcn || p.rcvdTcAck || p.tcProp:
		p.enterTopologyLearning()
	case p.isRootOrDesignated() && p.forward && !p.operEdge: // DETECTED
		p.topology = topologyActive
		s.newTcWhile(p)
		s.setTcPropTree(p)
		p.newInfo = true
		s.changes++
	case !p.isRootOrDesignated() && !p.learn && !p.learning:
		p.enterInactive()
	default:
		return false
	}
	return true
}

func (s *Switch) stepTopologyActive(p *port) bool {
	switch {
	case !p.isRootOrDesignated() || p.operEdge:
		p.enterTopologyLearning()
	case p.rcvdTcn: // NOTIFIED_TCN
		s.newTcWhile(p)
		s.enterNotifiedTC(p)
	case p.rcvdTc:
		s.enterNotifiedTC(p)
	case p.tcProp: // PROPAGATING
		s.newTcWhile(p)
		p.fdbFlush = true
		p.tcProp = false
	case p.rcvdTcAck: // ACKNOWLEDGED
		p.tcWhile = 0
		p.rcvdTcAck = false
	default:
		return false
	}
	return true
}

func (p *port) enterInactive() {
	p.topology = topologyInactive
	p.fdbFlush = true
	p.tcWhile = 0
	p.tcAck = false
}

func (p *port) enterTopologyLearning() {
	p.topology = topologyLearning
	p.rcvdTc = false
	p.rcvdTcn = false
	p.rcvdTcAck = false
	p.tcProp = false
}

func (s *Switch) enterNotifiedTC(p *port) {
	p.rcvdTcn = false
	p.rcvdTc = false
	if p.role == DesignatedPort {
		p.tcAck = true
	}
	// The figure calls setTcPropBridge, which is this procedure's name in 802.1w.
	s.setTcPropTree(p)
	s.changes++
}

// newTcWhile is 17.21.7.
func (s *Switch) newTcWhile(p *port) {
	switch {
	case p.tcWhile != 0:
	case p.sendRSTP:
		p.tcWhile = p.helloTime() + 1
		p.newInfo = true
	default:
		p.tcWhile = seconds(s.rootTimes.MaxAge + s.rootTimes.ForwardDelay)
	}
}

// setTcPropTree is 17.21.18.
func (s *Switch) setTcPropTree(caller *port) {
	for i := range s.ports {
		if i != caller.index {
			s.ports[i].tcProp = true
		}
	}
}
