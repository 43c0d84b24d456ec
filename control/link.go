package control

import (
	"bridged/control/internal/island/address"
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/routes/hurp"
	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires/neighbor"
	"bridged/control/internal/wires/stream"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/turnprohibit"
)

// link is one life of a core link. All that was said over it ends with it.
type link struct {
	peer      *neighbor.Peer
	adjacency neighbor.Adjacency
	sender    wire.Sender // as last acted upon

	// answered is set once the neighbour runs the link as core too, and heard is its last word.
	answered    bool
	heard, told wire.LinkState
	boundary    bool

	stream    stream.Stream
	label     wire.Label
	pace      mono.Pacer
	prober    neighbor.Prober
	directory treehop.Neighbor
	vector    hurp.Neighbor
	adverts   linkstate.Neighbor
	// use is how routing last saw the link, and untold is set while the neighbour has not been told the result.
	use      linkUse
	untold   bool
	overfull bool
}

// linkUse is all that routing needs to know of a link.
type linkUse struct {
	mode forward.Mode
	up   bool
	cost uint32
}

func (l *link) theirRole() wire.BPDUFlags { return l.heard.BPDU.Flags.Role() }

// tellAt is when the next changes may be queued for the neighbour.
func (l *link) tellAt() mono.Time {
	if !l.untold || !l.stream.Idle() {
		return mono.Never
	}
	return l.pace.Ready()
}

// leadsBack reports whether the neighbour's way to the root passes through a bridge.
func (l *link) leadsBack(to ether.Addr) bool { return l.heard.Offer.Ancestors.Contains(to) }

func (l *link) marked() bool { return l.told.Place.Boundary || l.heard.Place.Boundary }

// parent returns the port that leads to a daemon above this one, if any.
func (b *Bridge) parent() *port {
	for p := range b.eachCorePort {
		if p.tree == b.tree.RootPort() {
			return p
		}
	}
	return nil
}

func (p *port) leadsToChild() bool {
	return p.tree.Role() == rstp.Designated && p.link.theirRole() == wire.BPDURoot
}

// updatePlace derives the bridge's island and address from its parent's offer.
func (b *Bridge) updatePlace() {
	var above *address.Parent
	if p := b.parent(); p != nil {
		above = &address.Parent{Epoch: p.link.heard.Place.Epoch, Offer: p.link.heard.Offer}
	}
	var links []int
	childWantsEpoch := false
	for p := range b.eachCorePort {
		links = append(links, int(p.id))
		theirs := p.link.heard.Place
		childWantsEpoch = childWantsEpoch || p.leadsToChild() && theirs.WantsEpoch && theirs.Epoch == b.place.Epoch()
	}
	b.place.Update(above, links, b.settings.AddressFormat, childWantsEpoch)
}

// linkState is what this end has to say about a link.
func (b *Bridge) linkState(p *port) wire.LinkState {
	state := wire.LinkState{
		BPDU: p.tree.CoreBPDU(), Changes: p.tree.ChangesSent(), Claim: p.tree.Claim(), ClaimSeen: p.link.heard.Claim,
		Place: wire.Place{Epoch: b.place.Epoch()},
	}
	switch p.tree.Role() {
	case rstp.Root:
		state.Place.Boundary = b.place.Standing() == address.Beyond
		state.Place.WantsEpoch, state.Place.RootHasTwin = b.place.WantsEpoch(), b.twin.ofRoot
	case rstp.Designated:
		state.Offer = b.place.Offer(int(p.id))
		state.Place.Boundary = p.link.heard.Place.Boundary && state.Offer.Status == wire.OfferExhausted
	default:
		state.Place.Suspend = true
	}
	return state
}

// linkMode opens a link only in a way that both ends' last words agree on.
func (b *Bridge) linkMode(p *port) forward.Mode {
	l, role := p.link, p.tree.Role()
	inIsland := l.heard.Place.Epoch.SameIsland(b.place.Epoch())
	inTree := (p.leadsToChild() || role == rstp.Root && l.theirRole() == wire.BPDUDesignated) &&
		p.tree.Forwarding() && l.heard.BPDU.Flags.Has(wire.BPDUForwarding)
	suspended := l.told.Place.Suspend && l.theirRole() == wire.BPDUDesignated || role == rstp.Designated && l.heard.Place.Suspend
	switch {
	case inTree && l.boundary:
		return forward.Bare
	case inTree && inIsland:
		return forward.Tree
	case suspended && inIsland:
		return forward.Cross
	default:
		return forward.Closed
	}
}

// updateLink brings a link up to date with the tree and the bridge's place in it.
func (b *Bridge) updateLink(p *port) forward.Mode {
	l, state := p.link, b.linkState(p)
	if state != l.told {
		if l.marked() {
			p.wire.Unsettle(b.now)
		}
		l.told = state
		p.wire.Trigger()
	}
	l.boundary = state.Place.Boundary && l.heard.Place.Boundary
	_, rootCost := b.tree.Root()
	theirs := turnprohibit.Rank{RootPathCost: l.heard.BPDU.Cost, BridgeID: uint64(l.heard.BPDU.Bridge)}
	use := linkUse{b.linkMode(p), theirs.Above(turnprohibit.Rank{RootPathCost: rootCost, BridgeID: uint64(b.treeID())}), p.cost()}
	if use != l.use {
		l.use, b.staleRoutes = use, true
	}
	return use.mode
}
