// Package plan works out what the daemons will do on a topology, without running any.
package plan

import (
	"cmp"
	"math"
	"slices"

	"bridged/hlmac"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/turnprohibit"
)

const none = -1

// LinkKind is what the daemons make of a link.
type LinkKind string

// The kinds.
const (
	Tree     LinkKind = "tree"
	Cross    LinkKind = "cross"
	Boundary LinkKind = "boundary"
	// Plain is open, and has an ordinary switch at one end or both.
	Plain LinkKind = "plain"
	// Blocked is off the tree and not within an island, and carries nothing.
	Blocked LinkKind = "blocked"
	// Loop is off the tree, but joins two unmanaged switches, which cannot block it.
	Loop LinkKind = "loop"
)

func (k LinkKind) isInTree() bool { return k == Tree || k == Boundary || k == Plain }

// place is a node's place in the spanning tree. An ordinary switch is an island and a gateway by itself.
type place struct {
	// links are in the order of the node's ports, and coreLinks are those of them that join two boxes.
	links, coreLinks []int
	id               wire.BridgeID
	way              way
	gateway          int
	// depth counts from the root, and islandDepth from island, the island's root.
	depth, islandDepth, island int
	// coreDepth counts the core links since the last other link, and age the seconds that the others add to a BPDU.
	coreDepth, age int
	node           hlmac.Node
}

func saturated(cost uint64) uint32 { return uint32(min(cost, math.MaxUint32)) }

func (p *place) rootCost() uint32 { return saturated(p.way.outerCost + p.way.innerCost) }

func (p *place) rank() turnprohibit.RegionRank {
	return turnprohibit.RegionRank{
		OuterCost: saturated(p.way.outerCost),
		Inner:     turnprohibit.Rank{RootPathCost: saturated(p.way.innerCost), BridgeID: uint64(p.id)},
	}
}

// layout is the spanning tree of a connected graph, with its addresses.
type layout struct {
	*topology.Graph
	places []place
	// order lists the nodes by rank, the root first. Each comes after its parent.
	order []int
	kinds []LinkKind
}

func (l *layout) across(link, from int) int { return l.Links[link].A + l.Links[link].B - from }

func (l *layout) parent(b int) int { return l.across(l.places[b].way.link, b) }

func (l *layout) parentName(b int) string {
	if l.places[b].way.link == none {
		return ""
	}
	return l.Bridges[l.parent(b)].Name
}

func newLayout(g *topology.Graph, format hlmac.Format) *layout {
	l := &layout{Graph: g, places: make([]place, len(g.Bridges)), kinds: make([]LinkKind, len(g.Links))}
	for i, link := range g.Links {
		for _, end := range []*place{&l.places[link.A], &l.places[link.B]} {
			end.links = append(end.links, i)
			if g.IsCore(link) {
				end.coreLinks = append(end.coreLinks, i)
			}
		}
	}
	l.elect()
	for b := range g.Bridges {
		l.order = append(l.order, b)
	}
	slices.SortFunc(l.order, l.compareRanks)
	for _, b := range l.order {
		l.attach(b, format)
	}
	for i, link := range g.Links {
		if l.kinds[i] == "" {
			l.kinds[i] = l.kindOffTree(link)
		}
	}
	return l
}

// compareRanks puts an unmanaged switch after all nodes of its outer cost, since one of them serves it.
func (l *layout) compareRanks(a, b int) int {
	within := func(b int) uint64 {
		if l.Bridges[b].HasTree() {
			return l.places[b].way.innerCost
		}
		return math.MaxUint64
	}
	p, q := &l.places[a], &l.places[b]
	return cmp.Or(cmp.Compare(p.way.outerCost, q.way.outerCost), cmp.Compare(within(a), within(b)), cmp.Compare(p.way.passed, q.way.passed), cmp.Compare(p.id, q.id))
}

// attach hangs a node from its parent, and gives it its address.
func (l *layout) attach(b int, format hlmac.Format) {
	p := &l.places[b]
	p.island = b
	p.gateway = b
	p.node = format.Node(hlmac.Prefix{}, len(p.coreLinks))
	link := p.way.link
	if link == none {
		return
	}
	parent := &l.places[l.parent(b)]
	p.depth = parent.depth + 1
	p.age = parent.age
	if !l.IsCore(l.Links[link]) {
		l.kinds[link] = Plain
		if l.Bridges[b].HasTree() {
			p.age++
		}
		return
	}
	p.coreDepth = parent.coreDepth + 1
	if l.isInner(link) {
		p.gateway = parent.gateway
	}
	l.kinds[link] = Boundary
	if prefix, fits := parent.node.Child(slices.Index(parent.coreLinks, link) + 1); fits {
		p.island = parent.island
		p.islandDepth = parent.islandDepth + 1
		p.node = format.Node(prefix, len(p.coreLinks))
		l.kinds[link] = Tree
	}
}

func (l *layout) kindOffTree(link topology.Link) LinkKind {
	switch {
	case l.places[link.A].island == l.places[link.B].island:
		return Cross
	case l.Bridges[link.A].HasTree() || l.Bridges[link.B].HasTree():
		return Blocked
	default:
		return Loop
	}
}

func (l *layout) isUp(from, to int) bool { return l.places[to].rank().Above(l.places[from].rank()) }

// treeWay is a bridge's way along the tree to one destination.
type treeWay struct {
	link, hops int
	cost       float64
	// onBranch is set for the destination, its ancestors and its descendants.
	onBranch bool
}

// treeTo also returns the bridges in an order in which each follows its next hop.
func (l *layout) treeTo(destination int) (ways []treeWay, order []int) {
	ways = make([]treeWay, len(l.places))
	order = append(make([]int, 0, len(l.places)), destination)
	ways[destination] = treeWay{link: none, onBranch: true}
	for i := 0; i < len(order); i++ {
		at := order[i]
		for _, link := range l.places[at].links {
			if b := l.across(link, at); link != ways[at].link && l.kinds[link].isInTree() {
				hops := ways[at].hops + 1
				apart := l.places[b].depth - l.places[destination].depth
				ways[b] = treeWay{
					link:     link,
					hops:     hops,
					cost:     ways[at].cost + float64(l.Links[link].Cost),
					onBranch: hops == max(apart, -apart),
				}
				order = append(order, b)
			}
		}
	}
	return ways, order
}
