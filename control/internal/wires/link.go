package wires

import (
	"bridged/control/internal/wires/neighbor"
	"bridged/control/internal/wires/stream"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Link is one life of a core link. All that was said over it ends with it. Its exported methods only read.
type Link struct {
	peer      *neighbor.Peer
	adjacency neighbor.Adjacency
	sender    wire.Sender // as last acted upon
	prober    neighbor.Prober

	answered    bool
	heard, told wire.LinkState

	heardTerms, toldTerms wire.AliasTerms
	// thirdPartyUntil is when a third party that was heard no longer counts against aliases.
	thirdPartyUntil mono.Time

	stream  stream.Stream
	pace    mono.Pacer
	backoff mono.Backoff
	// owed is set while the neighbour has not been told of a change of the routes.
	owed bool
}

// Neighbor is how the other end introduces itself.
func (l *Link) Neighbor() wire.Sender { return l.peer.Sender }

// NeighborNIC is the address of the other end's interface.
func (l *Link) NeighborNIC() ether.Addr { return l.peer.Address }

// Answered reports whether the neighbour runs the link as core too.
func (l *Link) Answered() bool { return l.answered }

// Heard is the neighbour's last link state.
func (l *Link) Heard() wire.LinkState { return l.heard }

// MTU is the largest payload that is known to cross.
func (l *Link) MTU() int { return l.prober.MTU() }

// TooSmall reports whether even the least size of a core link does not cross.
func (l *Link) TooSmall() bool { return l.prober.TooSmall() }

// IsNarrowed reports whether something in the link is known to carry less than both NICs.
func (l *Link) IsNarrowed() bool { return l.prober.IsNarrowed() }

// isWith reports whether neither end has started over since the link began.
func (l *Link) isWith(peer *neighbor.Peer) bool {
	return peer == l.peer && peer.Adjacency() == l.adjacency
}

// isEndedBy reports whether the neighbour has dropped the link, or the two ends are out of step.
func (l *Link) isEndedBy(hello *wire.Hello) bool {
	return !hello.Core || l.stream.IsBroken(hello.Stream)
}

// mayBeBoundary reports whether the neighbour may rightly send bare frames.
func (l *Link) mayBeBoundary() bool { return l.told.Place.Boundary || l.heard.Place.Boundary }

// updateAt is when the next changes may be queued for the neighbour.
func (l *Link) updateAt() mono.Time {
	if !l.owed || !l.stream.Idle() {
		return mono.Never
	}
	return max(l.pace.Ready(), l.backoff.Ready())
}

// isBehindWire reports whether sync has something to do after a hello.
func (p *Port) isBehindWire() bool {
	partner := p.wire.Partner()
	switch {
	case p.wire.State() != p.state, p.wire.IsMultiAccess() != p.multiAccess:
		return true
	case p.link == nil:
		return partner != nil
	default:
		return !p.link.isWith(partner) || !isSameButForHold(partner.Sender, p.link.sender)
	}
}

// isSameButForHold spares a starved box the work of a change each time that its lag moves.
func isSameButForHold(a, b wire.Sender) bool {
	a.Hold = b.Hold
	return a == b
}

// sync makes a port's state and link follow its wire.
func (w *Part) sync(p *Port) {
	w.Out.SendBare(p, p.wire.ChooseSource(w.facts.Now))
	partner := p.wire.Partner()
	if w.refusesLinks {
		partner = nil
	}
	if p.link != nil && !p.link.isWith(partner) {
		w.loseLink(p)
	}
	if p.link == nil && partner != nil {
		w.beginLink(p, partner)
	}
	p.state = p.wire.State()
	p.multiAccess = p.wire.IsMultiAccess()
	if p.link != nil {
		p.link.sender = partner.Sender
		p.link.prober.Limit(min(p.device.MTU, int(partner.MTU)))
	}
	w.note(Updated, p)
}

func (w *Part) beginLink(p *Port, partner *neighbor.Peer) {
	if partner.Adjacency() == p.spent {
		p.wire.Renew(w.facts.Now, partner) // the other end may not have started over
		return
	}
	p.link = &Link{peer: partner, adjacency: partner.Adjacency(), pace: neighbor.Pace(), backoff: stream.Backoff()}
	w.keepAliases(p)
	w.note(LinkBegan, p)
}

func (w *Part) loseLink(p *Port) {
	if p.link.answered {
		p.neighborLosses++
		w.Missing.Add(p.Neighbor())
		w.note(NeighborLost, p)
	}
	w.endLink(p)
}

func (w *Part) endLink(p *Port) {
	p.spent = p.link.adjacency
	p.link = nil
	p.aliases.EndLink(w.facts.Now)
	w.note(LinkEnded, p)
}
