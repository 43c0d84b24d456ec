// Package plan works out what the daemons will do on a topology, without running any.
package plan

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"

	"bridged/hlmac"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/turnprohibit"
)

const none = -1

// LinkKind is what the daemons make of a link.
type LinkKind string

// The kinds. A blocked link joins two islands off the tree, and carries nothing.
const (
	Tree     LinkKind = "tree"
	Cross    LinkKind = "cross"
	Boundary LinkKind = "boundary"
	Blocked  LinkKind = "blocked"
)

func (k LinkKind) isInTree() bool { return k == Tree || k == Boundary }

type place struct {
	// links are in the order of the bridge's ports.
	links  []int
	rank   turnprohibit.Rank
	uplink int
	// depth counts from the root, and islandDepth from island, the island's root.
	depth, islandDepth, island int
	node                       hlmac.Node
	// family is the bridge and its descendants.
	family int
}

// layout is the spanning tree of a connected graph, with its addresses.
type layout struct {
	*topology.Graph
	places []place
	// order lists the bridges by rank, the root first.
	order []int
	kinds []LinkKind
}

func (l *layout) across(link, from int) int { return l.Links[link].A + l.Links[link].B - from }

func (l *layout) parent(b int) int { return l.across(l.places[b].uplink, b) }

func newLayout(g *topology.Graph, format hlmac.Format) *layout {
	l := &layout{Graph: g, places: make([]place, len(g.Bridges)), kinds: slices.Repeat([]LinkKind{Cross}, len(g.Links))}
	for i, link := range g.Links {
		l.places[link.A].links = append(l.places[link.A].links, i)
		l.places[link.B].links = append(l.places[link.B].links, i)
	}
	for i, b := range g.Bridges {
		l.order = append(l.order, i)
		l.places[i].rank.BridgeID = uint64(wire.MakeBridgeID(b.Priority, b.ID))
	}
	root := slices.MinFunc(l.order, func(a, b int) int { return cmp.Compare(l.places[a].rank.BridgeID, l.places[b].rank.BridgeID) })
	costs := l.costsFrom(root)
	for i := range l.places {
		l.places[i].rank.RootPathCost = uint32(min(costs[i], math.MaxUint32))
	}
	slices.SortFunc(l.order, func(a, b int) int {
		return cmp.Or(cmp.Compare(costs[a], costs[b]), cmp.Compare(l.places[a].rank.BridgeID, l.places[b].rank.BridgeID))
	})
	for _, b := range l.order {
		l.attach(b, costs, format)
	}
	for _, b := range slices.Backward(l.order) {
		l.places[b].family++
		if b != root {
			l.places[l.parent(b)].family += l.places[b].family
		}
	}
	for i, link := range g.Links {
		if l.kinds[i] == Cross && l.places[link.A].island != l.places[link.B].island {
			l.kinds[i] = Blocked
		}
	}
	return l
}

func (l *layout) costsFrom(root int) []float64 {
	g := simple.NewWeightedUndirectedGraph(0, math.Inf(1))
	g.AddNode(simple.Node(root))
	for _, link := range l.Links {
		if known, _ := g.Weight(int64(link.A), int64(link.B)); float64(link.Cost) < known {
			g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(link.A), simple.Node(link.B), float64(link.Cost)))
		}
	}
	shortest := path.DijkstraFrom(simple.Node(root), g)
	costs := make([]float64, len(l.Bridges))
	for i := range costs {
		costs[i] = shortest.WeightTo(int64(i))
	}
	return costs
}

// attach picks a bridge's root port as RSTP does, and gives it its address.
func (l *layout) attach(b int, costs []float64, format hlmac.Format) {
	p := &l.places[b]
	p.uplink = none
	p.island = b
	p.node = format.Node(hlmac.Prefix{}, len(p.links))
	for _, link := range p.links {
		above := l.across(link, b)
		if costs[above]+float64(l.Links[link].Cost) == costs[b] && (p.uplink == none || l.places[above].rank.BridgeID < l.places[l.parent(b)].rank.BridgeID) {
			p.uplink = link
		}
	}
	if p.uplink == none {
		return
	}
	parent := &l.places[l.parent(b)]
	p.depth = parent.depth + 1
	l.kinds[p.uplink] = Boundary
	if prefix, fits := parent.node.Child(slices.Index(parent.links, p.uplink) + 1); fits {
		p.island = parent.island
		p.islandDepth = parent.islandDepth + 1
		p.node = format.Node(prefix, len(p.links))
		l.kinds[p.uplink] = Tree
	}
}

func (l *layout) isUp(from, to int) bool { return l.places[to].rank.Above(l.places[from].rank) }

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
