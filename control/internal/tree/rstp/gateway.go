package rstp

import (
	"slices"
	"time"
)

// Each change of the gateway makes the island form anew, which stops its traffic for some milliseconds. A switch
// that reboots takes the uplinks away one by one, and gives them back so. The first change is made at once, and those
// that follow it closely wait and are made together. To wait is as safe as to notice a carrier or a BPDU late.

const (
	// calmTime is how long a change of the gateway counts as recent.
	calmTime = 300 * time.Millisecond
	// lingerTime is how long a recent gateway keeps its place without a root port. The way out is gone meanwhile.
	lingerTime = 80 * time.Millisecond
	// endedTime outlasts the spread of the news that a gateway has lost its way out.
	endedTime = 50 * time.Millisecond
)

// gatewayTimers space the changes of the gateway.
type gatewayTimers struct{ calmWhile, lingerWhile time.Duration }

func (b *Bridge) advanceGateway(elapsed time.Duration) {
	for _, timer := range []*time.Duration{&b.gateway.calmWhile, &b.gateway.lingerWhile} {
		if *timer > 0 && *timer <= elapsed {
			b.requestSelection()
		}
		*timer = max(*timer-elapsed, 0)
	}
	if b.gateway.calmWhile == 0 {
		for _, p := range b.ports {
			p.hasNewOffer = false
		}
	}
}

// noteOffer takes a port's first or better offer.
func (p *Port) noteOffer() { p.hasNewOffer = !p.config.Inner && p.bridge.gateway.calmWhile > 0 }

// waitsForCalm reports whether a port's way must not yet displace an inner one to the same root.
func (p *Port) waitsForCalm(inner way) bool {
	return p.hasNewOffer && inner.isInner && inner.place.Root == p.portPriority.Root
}

// lingers reports whether the bridge keeps a way whose port has just lost its carrier, in place of the best that is left.
func (b *Bridge) lingers(old way, oldPort *Port) bool {
	g := &b.gateway
	if b.way.place.Compare(old.place) <= 0 || !b.hasInnerLinks {
		g.lingerWhile = 0
		return false
	}
	if oldPort != nil && !old.isInner && !oldPort.config.Enabled && g.calmWhile > 0 {
		g.lingerWhile = lingerTime
	}
	return g.lingerWhile > 0
}

// noteGateway takes the way that the bridge had before the last selection.
func (b *Bridge) noteGateway(old way) {
	if innerOrigin(old.place) != innerOrigin(b.way.place) && b.hasInnerLinks {
		b.gateway.calmWhile = calmTime
	}
}

// noteEnd takes a place whose gateway is known to have lost its way out. The members
// would otherwise hand each other that gateway's old offers until the counting ends.
func (b *Bridge) noteEnd(ended Place) {
	s := b.watch(innerOrigin(ended), ended.Inner.Cost)
	s.hasEnded = true
	s.refuseWhile = endedTime // whose end brings a new selection
	s.memoryWhile = endedTime
	b.requestSelection()
}

// hasEnded holds at that gateway too. If its uplink came straight back, the others would refuse it.
func (b *Bridge) hasEnded(place Place) bool {
	s := b.suspect(innerOrigin(place))
	return s != nil && s.hasEnded
}

// hearEnd takes a message from a neighbour that knows of a gateway's end. If its way has got worse, that was its gateway.
func (p *Port) hearEnd(msg *message) {
	old, now := p.portPriority.Place, msg.vector().Place
	if p.infoIs == infoReceived && innerOrigin(now) != innerOrigin(old) && now.Compare(old) > 0 {
		p.bridge.noteEnd(old)
	}
}

// GatewayEnded reports whether the bridge's last gateway has just lost its way out.
func (b *Bridge) GatewayEnded() bool {
	return slices.ContainsFunc(b.suspects, func(s suspect) bool { return s.hasEnded })
}
