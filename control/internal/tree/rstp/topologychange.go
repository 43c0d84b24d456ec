package rstp

import "time"

type topologyChangeState uint8

const (
	tcInactive topologyChangeState = iota
	tcLearning
	tcActive
)

// stepTopologyChange is Topology Change (17.31).
func (p *Port) stepTopologyChange() bool {
	// A port that is held counts as blocked. The other end is designated too, so changes that crossed here could go round for ever.
	inTree := p.role == Root || p.role == Designated && !p.isHeld()
	switch {
	case p.topologyChange == tcActive && inTree && !p.operEdge:
		return p.stepActive()
	case p.topologyChange == tcActive, p.topologyChange == tcInactive && p.learn:
		p.topologyChange = tcLearning
	case p.topologyChange == tcLearning && inTree && p.forward && !p.operEdge:
		p.topologyChange = tcActive
		p.newTcWhile()
		p.propagateChange()
		p.newInfo = true
		// The neighbour may have opened first and told us already.
		p.fdbFlush = p.fdbFlush || p.tcProp
		p.tcProp = false
	case p.topologyChange == tcLearning && !inTree && !p.learn:
		p.topologyChange = tcInactive
		p.fdbFlush = true
		p.tcWhile = 0
		p.tcAck = false
	default:
		p.rcvdTc = false
		p.rcvdTcn = false
		p.rcvdTcAck = false
		p.tcProp = false
		return false
	}
	return true
}

func (p *Port) stepActive() bool {
	switch {
	case p.rcvdTcn || p.rcvdTc:
		if p.rcvdTcn {
			p.newTcWhile()
		}
		p.rcvdTcn = false
		p.rcvdTc = false
		p.tcAck = p.tcAck || p.role == Designated
		p.propagateChange()
	case p.tcProp:
		p.newTcWhile()
		p.fdbFlush = true
		p.tcProp = false
	case p.rcvdTcAck:
		p.tcWhile = 0
		p.rcvdTcAck = false
	default:
		return false
	}
	return true
}

// announceTakeover covers a port that opens as an edge where another bridge
// served the LAN before. The hosts there have moved, and may never say so.
// Those behind that bridge are gone, and no later change would flush an edge.
func (p *Port) announceTakeover() {
	if p.operEdge && p.hadBridge {
		p.propagateChange()
		p.fdbFlush = true
	}
	p.hadBridge = false
}

// Announce starts a topology change on every port, this one included.
func (p *Port) Announce() {
	p.propagateChange()
	p.tcProp = true
}

// propagateChange is setTcPropTree (17.21.18).
func (p *Port) propagateChange() {
	p.bridge.changes++
	for _, other := range p.bridge.ports {
		other.tcProp = other.tcProp || other != p
	}
}

// newTcWhile is 17.21.7, except that a change which follows another closely is
// still announced. The standard drops it while the timer runs, and the
// neighbour then keeps stations that have moved.
func (p *Port) newTcWhile() {
	p.changesSent++
	switch {
	case p.config.Core:
	case p.sendRSTP:
		// Half of the transmit allowance is kept for proposals and agreements.
		p.newInfo = p.newInfo || p.tcWhile == 0 || p.txCount() < p.bridge.config.TxHoldCount/2
		p.tcWhile = p.helloTime() + time.Second
	case p.tcWhile == 0:
		p.tcWhile = p.bridge.rootTimes.MaxAge + p.bridge.rootTimes.ForwardDelay
	}
}

// ChangesSent counts the topology changes announced on the port.
func (p *Port) ChangesSent() uint32 { return p.changesSent }
