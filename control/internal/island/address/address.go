// Package address gives a bridge its HLMAC and its island, from its parent's
// offer, and makes the offers for its children.
package address

import (
	"bridged/hlmac"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// noLink marks a coordinate whose port is gone. It stays taken for the epoch.
const noLink = -1

// Standing says how a bridge relates to the bridge on its root port.
type Standing uint8

// The standings. In all but Member, the bridge is the root of its own island.
const (
	// Top has no core link as its root port.
	Top Standing = iota
	Member
	// Waiting has a parent that cannot give it an address yet.
	Waiting
	// Beyond has a parent whose address has no room for it.
	Beyond
)

// Parent is what the designated bridge on a core root port says.
type Parent struct {
	Epoch wire.Epoch
	Offer wire.Offer
}

// State is one bridge's place in the tree of addresses.
type State struct {
	id          ether.Addr
	own         wire.Epoch // issued while this bridge is an island's root
	epoch       wire.Epoch
	standing    Standing
	node        hlmac.Node
	format      hlmac.Format
	ancestors   wire.Lineage
	lineage     wire.Lineage // ancestors and this bridge
	links       []int        // by coordinate, from 1
	coordinates map[int]int  // by link
	wantsNew    bool
}

// New returns the state of a bridge that is alone.
func New(id ether.Addr, boot uint64, format hlmac.Format) *State {
	own := wire.Epoch{Root: id, RootBoot: boot}
	return &State{id: id, own: own, epoch: own, format: format, lineage: wire.Lineage("").With(id), coordinates: map[int]int{}}
}

// Update takes the parent, if any, all core links, the format, and whether
// the present epoch must end, as when a child asks for that.
func (s *State) Update(parent *Parent, coreLinks []int, format hlmac.Format, mustEnd bool) {
	epoch := s.own
	prefix := hlmac.Prefix{}
	ancestors := wire.Lineage("")
	switch {
	case parent == nil:
		s.standing = Top
	case parent.Offer.Status == wire.OfferNone:
		s.standing = Waiting
	case parent.Offer.Status == wire.OfferExhausted:
		s.standing = Beyond
		ancestors = parent.Offer.Ancestors
	default:
		s.standing = Member
		epoch = parent.Epoch
		prefix = parent.Offer.Prefix
		ancestors = parent.Offer.Ancestors
	}
	if ancestors != s.ancestors {
		s.ancestors = ancestors
		s.lineage = ancestors[max(ancestors.Len()+1-wire.MaxAncestors, 0)*ether.AddrLen:].With(s.id)
	}
	s.number(coreLinks)
	sameEpoch := epoch == s.epoch
	s.wantsNew = sameEpoch && (mustEnd || format != s.format || format.Node(prefix, len(s.links)).Width > s.node.Width)
	if s.standing != Member && (s.wantsNew || !sameEpoch) {
		s.own.Number++
		epoch = s.own
		s.wantsNew = false
	}
	switch {
	case epoch != s.epoch:
		s.epoch = epoch
		s.format = format
		s.links = nil
		clear(s.coordinates)
		s.number(coreLinks)
		s.node = format.Node(prefix, len(s.links))
	case prefix != s.node.Prefix:
		// Under a new parent every address below changes anyway.
		s.node = s.format.Node(prefix, len(s.links))
		s.wantsNew = mustEnd || format != s.format
	}
}

// number gives the next coordinates to the links that have none.
func (s *State) number(links []int) {
	for _, link := range links {
		if s.coordinates[link] == 0 {
			s.links = append(s.links, link)
			s.coordinates[link] = len(s.links)
		}
	}
}

// Release frees a link's number for another port, but not its coordinate.
func (s *State) Release(link int) {
	if coordinate, found := s.coordinates[link]; found {
		s.links[coordinate-1] = noLink
		delete(s.coordinates, link)
	}
}

// Offer returns what to tell the bridge below a link.
func (s *State) Offer(link int) wire.Offer {
	coordinate := s.coordinates[link]
	if prefix, fits := s.node.Child(coordinate); fits {
		return wire.Offer{Status: wire.OfferGranted, Prefix: prefix, Ancestors: s.lineage}
	}
	if _, willFit := s.format.Node(s.node.Prefix, len(s.links)).Child(coordinate); willFit {
		return wire.Offer{}
	}
	return wire.Offer{Status: wire.OfferExhausted, Ancestors: s.lineage}
}

// Links returns the link at each coordinate from 1, negative where there is none.
func (s *State) Links() []int { return s.links }

// Epoch names the island and its present addresses.
func (s *State) Epoch() wire.Epoch { return s.epoch }

// Standing returns how the bridge relates to its parent.
func (s *State) Standing() Standing { return s.standing }

// Node returns the bridge's address.
func (s *State) Node() hlmac.Node { return s.node }

// Depth is the number of hops to the island's root.
func (s *State) Depth() uint8 {
	if s.standing != Member {
		return 0
	}
	return uint8(s.ancestors.After(s.epoch.Root).Len() + 1)
}

// Ancestors lists the daemons above, also beyond the island's root.
func (s *State) Ancestors() wire.Lineage { return s.ancestors }

// WantsEpoch reports whether this bridge or one below needs a new epoch.
func (s *State) WantsEpoch() bool { return s.wantsNew }
