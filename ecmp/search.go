package ecmp

import (
	"math"
	"slices"
)

type arc struct {
	to, link int32
	cost     uint64
}

func adjacency(g Graph) [][]arc {
	arcs := make([][]arc, len(g.Bridges))
	for i, l := range g.Links {
		arcs[l.A] = append(arcs[l.A], arc{int32(l.B), int32(i), uint64(l.Cost)})
		arcs[l.B] = append(arcs[l.B], arc{int32(l.A), int32(i), uint64(l.Cost)})
	}
	return arcs
}

// tieBreak is what decides between equal paths in one pass.
type tieBreak struct {
	counts []uint64
	mask   uint64
}

// node is the best path so far from the root to one bridge.
type node struct {
	cost, counts uint64
	hops         int32
	parent, link int32
	// pairs is the weight of the pairs whose paths end at or below it.
	pairs uint64
}

// search is one worker's Dijkstra, and the load that its trees have put on the links.
type search struct {
	*Paths
	nodes    []node
	order    []int32
	frontier frontier
	load     []uint64
}

func newSearch(p *Paths) *search {
	return &search{Paths: p, nodes: make([]node, len(p.arcs)), load: make([]uint64, len(p.graph.Links))}
}

func (s *search) grow(root int, rules tieBreak) {
	for i := range s.nodes {
		s.nodes[i] = node{cost: math.MaxUint64, link: NoLink}
	}
	s.nodes[root].cost = 0
	s.order = s.order[:0]
	s.frontier.push(0, int32(root))
	for len(s.frontier) > 0 {
		cost, at := s.frontier.pop()
		here := &s.nodes[at]
		if cost != here.cost {
			continue
		}
		s.order = append(s.order, at)
		for _, a := range s.arcs[at] {
			there := &s.nodes[a.to]
			if cost+a.cost > there.cost {
				continue
			}
			offer := node{cost: cost + a.cost, counts: here.counts + rules.counts[a.link], hops: here.hops + 1, parent: at, link: a.link}
			if offer.cost < there.cost {
				s.frontier.push(offer.cost, a.to)
			} else if !s.winsTie(&offer, there, rules.mask) {
				continue
			}
			*there = offer
		}
	}
}

func (s *search) winsTie(offer, holder *node, mask uint64) bool {
	switch {
	case offer.hops != holder.hops:
		return offer.hops < holder.hops
	case offer.counts != holder.counts:
		return offer.counts < holder.counts
	case offer.parent == holder.parent:
		return s.graph.Links[offer.link].ID^mask < s.graph.Links[holder.link].ID^mask
	}
	// Two sorted lists of one length are ordered by the lowest ID that only one
	// has, and those are the IDs since the paths forked.
	ours, theirs := uint64(math.MaxUint64), uint64(math.MaxUint64)
	for a, b := offer.parent, holder.parent; a != b; a, b = s.nodes[a].parent, s.nodes[b].parent {
		ours, theirs = min(ours, s.graph.Bridges[a].ID^mask), min(theirs, s.graph.Bridges[b].ID^mask)
	}
	return ours < theirs
}

// count adds the last tree to the load, taking each pair only from its first end.
func (s *search) count(weighted bool) {
	root := s.order[0]
	for _, at := range slices.Backward(s.order[1:]) {
		n := &s.nodes[at]
		if at > root && weighted {
			n.pairs += uint64(min(s.graph.Bridges[root].Weight, s.graph.Bridges[at].Weight))
		} else if at > root {
			n.pairs++
		}
		s.load[n.link] += n.pairs
		s.nodes[n.parent].pairs += n.pairs
	}
}

type reached struct {
	cost   uint64
	bridge int32
}

// frontier is a binary heap. Package container/heap would allocate for every entry.
type frontier []reached

func (f *frontier) push(cost uint64, bridge int32) {
	h := append(*f, reached{})
	i := len(h) - 1
	for ; i > 0 && h[(i-1)/2].cost > cost; i = (i - 1) / 2 {
		h[i] = h[(i-1)/2]
	}
	h[i] = reached{cost, bridge}
	*f = h
}

func (f *frontier) pop() (cost uint64, bridge int32) {
	h := *f
	first, last := h[0], h[len(h)-1]
	i := 0
	for child := 1; child < len(h)-1; i, child = child, 2*child+1 {
		if child+2 < len(h) && h[child+1].cost < h[child].cost {
			child++
		}
		if h[child].cost >= last.cost {
			break
		}
		h[i] = h[child]
	}
	h[i] = last
	*f = h[:len(h)-1]
	return first.cost, first.bridge
}
