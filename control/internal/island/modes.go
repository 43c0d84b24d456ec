package island

import (
	"bridged/control/internal/closure"
	"bridged/control/internal/island/address"
	"bridged/control/internal/tree"
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// stance works out what the island has to say about a core link.
func (i *Part) stance(p *wires.Port) (place wire.Place, offer wire.Offer) {
	place.Epoch = i.place.Epoch()
	switch i.tree.Port(p).Role() {
	case rstp.Root:
		place.Boundary = i.place.Standing() == address.Beyond
		place.WantsEpoch = i.place.WantsEpoch()
		place.RootHasTwin = i.twin.ofRoot
	case rstp.Designated:
		offer = i.place.Offer(int(p.ID()))
		place.Boundary = p.Link().Heard().Place.Boundary && offer.Status == wire.OfferExhausted
	default:
		place.Suspend = true
	}
	return place, offer
}

// updateModes returns the core links that have begun or ceased to carry bare frames.
func (i *Part) updateModes() (boundaries []*wires.Port) {
	for p := range i.wires.Ports {
		own := i.ports.Of(p)
		old := own.mode
		if p.Link() != nil {
			own.mode = i.updateLink(p)
		} else {
			own.mode, _ = i.plainMode(p)
		}
		if own.mode == old {
			continue
		}
		own.stateChanges++
		if p.Link() == nil {
			continue
		}
		i.directoryOutdated = true
		if old == forward.Bare || own.mode == forward.Bare {
			boundaries = append(boundaries, p)
		}
	}
	return boundaries
}

// Hold keeps a port without a core link closed for a reason, or with none lets it follow the tree again.
func (i *Part) Hold(p *wires.Port, reason closure.Reason) {
	i.ports.Of(p).held = reason
	i.outdated = true
}

// Closure says why a port is closed. It is not kept, since loop guard's timer changes it without an Update.
func (v *View) Closure(p *wires.Port) closure.Reason {
	if p.Link() != nil {
		return v.tree.Closure(p)
	}
	_, reason := v.plainMode(p)
	return reason
}

// plainMode returns the mode of a port without a core link, and why it is closed. Of several reasons the first counts.
func (v *View) plainMode(p *wires.Port) (forward.Mode, closure.Reason) {
	guard := v.tree.Closure(p)
	held := v.ports.Of(p).held
	switch {
	case !p.IsUp():
		return forward.Closed, p.Closure()
	case p.IsMirror():
		return forward.Mirror, closure.None
	case p.IsMedium():
		return forward.Closed, closure.None // its neighbours' ports carry the frames
	case guard == closure.BPDUGuard:
		return forward.Closed, guard
	case held != closure.None:
		return forward.Closed, held
	case !p.IsEthernet():
		return forward.Closed, p.Closure()
	case v.tree.Port(p).Forwarding():
		return forward.Bare, guard
	case v.tree.Port(p).Learning():
		return forward.Learning, guard
	default:
		return forward.Closed, guard
	}
}

// updateLink opens a core link only in a way that both ends' last hellos agree on.
func (i *Part) updateLink(p *wires.Port) forward.Mode {
	l := i.links.Of(p)
	l.place, l.offer = i.stance(p)
	ours := l.place
	theirs := p.Link().Heard().Place
	l.boundary = ours.Boundary && theirs.Boundary

	inIsland := theirs.Epoch.SameIsland(ours.Epoch)
	inTree := i.tree.IsOpen(p)
	blockedHere := ours.Suspend && tree.NeighborRole(p) == wire.BPDUDesignated
	blockedThere := theirs.Suspend && i.tree.Port(p).Role() == rstp.Designated
	switch {
	case inTree && l.boundary:
		return forward.Bare
	case inTree && inIsland:
		return forward.Tree
	case inIsland && (blockedHere || blockedThere) && !i.isHeldDown(p):
		return forward.Cross
	default:
		return forward.Closed
	}
}
