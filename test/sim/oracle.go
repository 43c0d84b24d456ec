package sim

import (
	"cmp"
	"math"
	"slices"

	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/internal/policy"
)

// The oracle works out the right answers by plain searches over the whole
// network. It shares no code with the protocols.

func (b *node) treeID() uint64 { return uint64(b.settings.Priority)<<48 | uint64(b.id) }

func (n *network) rootOf(parts []int, b *node) *node {
	root := b
	for _, other := range n.nodes {
		if parts[other.index] == parts[b.index] && other.treeID() < root.treeID() {
			root = other
		}
	}
	return root
}

// place is how far a node is from its root.
type place struct{ outer, gateway, inner uint64 }

func (p place) isBetterThan(other place) bool {
	return cmp.Or(cmp.Compare(p.outer, other.outer), cmp.Compare(p.gateway, other.gateway), cmp.Compare(p.inner, other.inner)) < 0
}

// isInner takes from the daemons only whether they run a core link, which depends on whom they have heard.
func isInner(a, b *end) bool { return a.offersInner() && b.offersInner() }

func (e *end) offersInner() bool {
	if e.node.kind != kindDaemon {
		return false
	}
	settings, _ := e.node.settings.Port(e.wire.name)
	if e.wire.shared {
		return settings.Backup == config.No
	}
	return settings.Backup != config.Yes && e.node.bridge.Report.Wires.Port(e.port).Link() != nil
}

func (n *network) places() []place {
	parts := n.treeParts()
	places := make([]place, len(n.nodes))
	for i, b := range n.nodes {
		places[i] = place{gateway: b.treeID()}
		if n.rootOf(parts, b) != b {
			places[i].outer = math.MaxUint32
		}
	}
	relax := func(from, to *end) (improved bool) {
		offer := places[from.node.index]
		if isInner(from, to) {
			offer.inner += uint64(to.wire.cost)
		} else {
			offer = place{outer: offer.outer + uint64(to.wire.cost), gateway: to.node.treeID()}
		}
		improved = offer.isBetterThan(places[to.node.index])
		if improved {
			places[to.node.index] = offer
		}
		return improved
	}
	for improved := true; improved; {
		improved = false
		for a, b := range n.adjacent {
			improved = relax(a, b) || relax(b, a) || improved
		}
	}
	return places
}

// arc is one direction of a link within an island.
type arc struct {
	from, to int
	cost     float64
	cross    bool
}

type islandView struct {
	*network
	island []int
	parent []int
	places []place
	arcs   []arc
}

// viewIslands takes only the tree from the bridges. Every other two-way link
// between members ought to be a cross link, whatever they say.
func (n *network) viewIslands() *islandView {
	v := &islandView{network: n, places: n.places(), parent: slices.Repeat([]int{-1}, len(n.nodes))}
	tree := topology.Graph{Bridges: make([]topology.Bridge, len(n.nodes))}
	isTree := func(a, b *end) bool { return a.toward(b).Mode == forward.Tree }
	for a, b := range n.adjacent {
		if isTree(a, b) {
			tree.Join(a.node.index, b.node.index)
			if v.isUp(a.node.index, b.node.index) {
				v.parent[a.node.index] = b.node.index
			} else {
				v.parent[b.node.index] = a.node.index
			}
		}
	}
	v.island = tree.Components()
	for a, b := range n.adjacent {
		if x, y := a.node.index, b.node.index; v.island[x] == v.island[y] && x != y && a.node.table.Port(a.port).Core {
			cost := float64(a.wire.cost)
			cross := !isTree(a, b)
			v.arcs = append(v.arcs, arc{from: x, to: y, cost: cost, cross: cross})
			v.arcs = append(v.arcs, arc{from: y, to: x, cost: cost, cross: cross})
		}
	}
	return v
}

func (v *islandView) sameIsland(a, b *node) bool { return v.island[a.index] == v.island[b.index] }

func (v *islandView) isUp(from, to int) bool {
	rank := func(b int) []uint64 { return []uint64{v.places[b].outer, v.places[b].inner, v.nodes[b].treeID()} }
	return slices.Compare(rank(to), rank(from)) < 0
}

func (v *islandView) descends(from, ancestor int) bool {
	for from >= 0 && from != ancestor {
		from = v.parent[from]
	}
	return from == ancestor
}

func (a arc) weight(factor float64) float64 {
	if a.cross {
		return a.cost * factor
	}
	return a.cost
}

// distance relaxes the states (bridge, has gone down) until none improves.
func (v *islandView) distance(from, to int, factor float64, allowed func(a arc, wentDown bool) bool) float64 {
	best := slices.Repeat([][2]float64{{math.Inf(1), math.Inf(1)}}, len(v.nodes))
	best[from][0] = 0
	for improved := true; improved; {
		improved = false
		for _, a := range v.arcs {
			for state, sofar := range best[a.from] {
				next := &best[a.to][1]
				if state == 0 && v.isUp(a.from, a.to) {
					next = &best[a.to][0]
				}
				if total := sofar + a.weight(factor); total < *next && allowed(a, state == 1) {
					*next = total
					improved = true
				}
			}
		}
	}
	return min(best[to][0], best[to][1])
}

// judge returns a path's cost and what it should be. A hybrid or overheard path is its own measure.
func (v *islandView) judge(path []visit, pcp ether.PCP) (got, want float64) {
	from, to := path[0].node.index, path[len(path)-1].node.index
	settings := path[0].node.settings
	factor := settings.CrossLinkFactor
	if settings.ShortPaths == policy.ShortBalanced {
		factor = 1
	}
	for _, hop := range hops(path) {
		got += arc{cost: float64(hop.node.ends[hop.port].wire.cost), cross: hop.node.table.Port(hop.link).Mode == forward.Cross}.weight(factor)
	}
	onBranch := func(b int) bool { return v.descends(b, to) || v.descends(to, b) }
	switch treeHops := int(settings.TreeHops[pcp]); {
	case settings.ShortPaths == policy.ShortNone || treeHops >= len(v.nodes):
		return got, v.distance(from, to, factor, func(a arc, _ bool) bool { return !a.cross })
	case treeHops > 0 || settings.ShortPaths == policy.ShortOverheard:
		return got, got
	case settings.ShortPaths == policy.ShortBalanced:
		return got, v.distance(from, to, factor, func(arc, bool) bool { return true })
	default:
		return got, v.distance(from, to, factor, func(a arc, wentDown bool) bool {
			if onBranch(a.from) {
				return !a.cross && onBranch(a.to)
			}
			return !wentDown || !v.isUp(a.from, a.to) || onBranch(a.to)
		})
	}
}
