package uplinks

import (
	"time"

	"bridged/control/internal/closure"
	"bridged/control/internal/loops"
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

// classicTick is by how much the timers of classic STP may run late.
const classicTick = time.Second

type port struct {
	// isUplink outlasts the carrier, so that the status can show an uplink that is down.
	isUplink bool
	// wasInLoop is set once loop detection has found a second way to the port's LAN.
	wasInLoop  bool
	wasQueried bool
	// lastMember is the last that was heard on it. Its port is no switch's, even after it has left the island.
	lastMember wire.BridgeID
	isOpen     bool
	// awaitsPeer is set while the other end of an open uplink may still be closed, which is until peerOpensAt.
	awaitsPeer  bool
	peerOpensAt mono.Time
	advert      wire.AdvertUplink
	vlans       vlanSettings
	// told is the advert as the link state has it. Whoever sends the port BPDUs can change it, so changes are paced.
	told    wire.AdvertUplink
	changes mono.Pacer
}

// Configure forgets the uplinks that have no carrier.
func (u *Part) Configure() {
	for p := range u.wires.Ports {
		if !p.IsUp() {
			u.unlist(u.ports.Of(p))
		}
	}
}

func (u *Part) list(own *port) {
	own.isUplink = true
	own.changes = mono.Pacer{Interval: 250 * time.Millisecond, Burst: 32}
	u.listed++
}

func (u *Part) unlist(own *port) {
	if own.isUplink {
		u.listed--
	}
	*own = port{isOpen: own.isOpen, wasQueried: own.wasQueried}
}

// Update follows the tree and the ports' modes, and returns this bridge's uplinks for its link state.
func (u *Part) Update() (adverts []wire.AdvertUplink) {
	u.updateList()
	u.tellAt = mono.Never
	for p := range u.wires.Ports {
		own := u.ports.Of(p)
		wasOpen := own.isOpen
		own.isOpen = u.island.IsBare(p)
		if own.isUplink {
			u.countOpenings(p, own, wasOpen)
			u.describe(p, own)
			own.describeVLANs(p)
			adverts = append(adverts, u.tell(own))
		}
	}
	u.Handovers.update()
	return adverts
}

// countOpenings also counts the opening of the other end, where classic STP keeps that closed for two forward delays.
func (u *Part) countOpenings(p *wires.Port, own *port, wasOpen bool) {
	hasOpened := own.isOpen && !wasOpen
	peerHasOpened := own.awaitsPeer && u.facts.Now >= own.peerOpensAt
	if hasOpened || peerHasOpened {
		u.lastOpening = max(u.lastOpening+1, 1)
		own.advert.Opening = u.lastOpening
		own.awaitsPeer = hasOpened && u.tree.Peer(p).IsClassic && u.tree.IsRootPort(p)
		own.peerOpensAt = u.facts.Now.Add(2*u.tree.RootTimes().ForwardDelay + classicTick)
	}
	own.awaitsPeer = own.awaitsPeer && own.isOpen
	if own.awaitsPeer {
		u.tellAt = min(u.tellAt, own.peerOpensAt)
	}
}

// tell returns the port's advert, or an earlier one if it changes too often. That is as safe as a slow link.
func (u *Part) tell(own *port) wire.AdvertUplink {
	switch {
	case own.told == own.advert:
	case own.changes.Allow(u.facts.Now):
		own.told = own.advert
	default:
		u.tellAt = min(u.tellAt, own.changes.Ready())
	}
	return own.told
}

// IsOutdated reports whether time alone has brought news for Update.
func (u *Part) IsOutdated() bool { return u.facts.Now >= u.tellAt }

// updateList gives the places in a full list to the ports that need them.
func (u *Part) updateList() {
	var wanting, yielding []*port
	for p := range u.wires.Ports {
		own := u.ports.Of(p)
		switch isLeftOut := u.classify(p, own); {
		case isLeftOut && u.needsListing(p):
			wanting = append(wanting, own)
		case own.isUplink && !u.needsListing(p):
			yielding = append(yielding, own)
		}
	}
	for i := range min(len(wanting), len(yielding)) {
		u.unlist(yielding[i])
		u.list(wanting[i])
	}
}

// needsListing reports whether a port leads towards the root, or may take turns with another.
func (v *View) needsListing(p *wires.Port) bool {
	switch v.tree.Port(p).Role() {
	case rstp.Disabled:
		return false
	case rstp.Designated:
		return v.tree.IsShared(p) || v.ports.Of(p).wasInLoop
	default:
		return true
	}
}

// classify lists or unlists a port, and reports whether it is an uplink for which there is no room.
func (u *Part) classify(p *wires.Port, own *port) (isLeftOut bool) {
	_, isInLoop := u.otherEndOfLoop(p)
	own.wasInLoop = own.wasInLoop || isInLoop
	leadsToSwitch := p.IsEthernet() && (own.wasInLoop || u.tree.Peer(p).Bridge != 0)
	switch {
	case p.Link() != nil || p.IsGuest() || p.IsMirror(), !leadsToSwitch && u.island.IsOpenEdge(p):
		u.unlist(own)
	case !leadsToSwitch || own.isUplink:
	case u.listed < wire.MaxUplinks:
		u.list(own)
	default:
		return true
	}
	return false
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
