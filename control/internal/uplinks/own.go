package uplinks

import (
	"bridged/control/internal/closure"
	"bridged/control/internal/loops"
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/internal/frame/wire"
)

type port struct {
	// isUplink outlasts the carrier, so that the status can show an uplink that is down.
	isUplink bool
	// wasInLoop is set once loop detection has found a second way to the port's LAN.
	wasInLoop  bool
	wasQueried bool
	// lastMember is the last that was heard on it. Its port is no switch's, even after it has left the island.
	lastMember wire.BridgeID
	isOpen     bool
	advert     wire.AdvertUplink
	vlans      vlanSettings
}

// Configure forgets the uplinks that have no carrier.
func (u *Part) Configure() {
	for p := range u.wires.Ports {
		if !p.IsUp() {
			u.unlist(u.ports.Of(p))
		}
	}
}

func (u *Part) unlist(own *port) {
	if own.isUplink {
		u.listed--
	}
	*own = port{isOpen: own.isOpen, wasQueried: own.wasQueried}
}

// Update follows the tree and the ports' modes, and returns this bridge's uplinks for its link state.
func (u *Part) Update() (adverts []wire.AdvertUplink) {
	for p := range u.wires.Ports {
		own := u.ports.Of(p)
		u.classify(p, own)
		isOpen := u.island.IsBare(p)
		if own.isUplink && isOpen && !own.isOpen {
			u.lastOpening = max(u.lastOpening+1, 1)
			own.advert.Opening = u.lastOpening
		}
		own.isOpen = isOpen
		if own.isUplink {
			u.describe(p, own)
			own.describeVLANs(p)
			adverts = append(adverts, own.advert)
		}
	}
	u.Handovers.update()
	return adverts
}

func (u *Part) classify(p *wires.Port, own *port) {
	_, isInLoop := u.otherEndOfLoop(p)
	own.wasInLoop = own.wasInLoop || isInLoop
	leadsToSwitch := p.IsEthernet() && (own.wasInLoop || u.tree.Peer(p).Bridge != 0)
	switch {
	case p.Link() != nil || p.IsGuest() || p.IsMirror(), !leadsToSwitch && u.island.IsOpenEdge(p):
		u.unlist(own)
	case leadsToSwitch && !own.isUplink && u.listed < wire.MaxUplinks:
		own.isUplink = true
		u.listed++
	}
}

// otherEndOfLoop finds the second port on a switch that drops BPDUs.
func (v *View) otherEndOfLoop(p *wires.Port) (other wire.TreePort, found bool) {
	finding := v.loops.Finding(p)
	other = wire.TreePort{Bridge: wire.MakeBridgeID(0, finding.Other.Bridge), Port: finding.Other.Port + 1}
	isPair := finding.Effect == loops.Closed || finding.Effect == loops.OtherClosed
	return other, isPair && finding.Other.Rank != wire.GuestPort && !other.Is(v.tree.Port(p).ID())
}

// describe leaves the last peer in place while the port is down, so that it stays with its switch on the map.
func (u *Part) describe(p *wires.Port, own *port) {
	advert := &own.advert
	inTree := u.tree.Port(p)
	peer := u.tree.Peer(p)
	if u.island.Member(peer.Bridge.Address()) != nil {
		own.lastMember = peer.Bridge
	}
	advert.TreePort = inTree.ID()
	advert.PortName = p.Device().Name
	advert.Cost = p.Cost()
	advert.State = u.stateOf(p)
	if inTree.Role() == rstp.Disabled {
		return
	}
	advert.Designated = inTree.Role() == rstp.Designated
	advert.PeerBlocks = false
	advert.PeerCost = 0
	switch other, isInLoop := u.otherEndOfLoop(p); {
	case !advert.Designated:
		advert.Peer = inTree.Designated().Sender()
	case isInLoop:
		advert.Peer = other
	case u.tree.IsShared(p) || peer.Bridge == own.lastMember:
		advert.Peer = wire.TreePort{}
	default:
		advert.Peer = peer.TreePort
		advert.PeerBlocks = peer.Blocks && !inTree.Edge()
		advert.PeerCost = u.tree.CostBeyond(p)
	}
}

func (u *Part) stateOf(p *wires.Port) wire.UplinkState {
	switch reason := u.island.Closure(p); {
	case u.island.IsBare(p):
		return wire.UplinkForwarding
	case reason == closure.None || reason == closure.Loop:
		return wire.UplinkBlocked
	default:
		return wire.UplinkDown
	}
}
