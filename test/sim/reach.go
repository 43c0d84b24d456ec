package sim

import (
	"slices"

	"bridged/internal/planning/topology"
)

// Who can hear whom follows from the cables and their faults, and from nothing that the bridges say.

func canTalk(a, b *end) bool {
	areAwake := a.node.isAwake() && b.node.isAwake()
	return areAwake && a.reaches(b) && b.reaches(a) && !a.isShunned(b) && !b.isShunned(a)
}

// isShunned reports whether an end must stay closed because it reflects. A core link does not mind.
func (e *end) isShunned(other *end) bool {
	isCore := e.node.kind == kindDaemon && other.node.kind == kindDaemon
	return e.reflected && !isCore
}

// cabled lists the pairs of ends on one wire that can talk both ways.
func (n *network) cabled(yield func(a, b *end) bool) {
	for _, w := range n.cables {
		for i, a := range w.ends {
			for _, b := range w.ends[:i] {
				if canTalk(a, b) && !yield(a, b) {
					return
				}
			}
		}
	}
}

// adjacent lists the pairs of ports whose spanning trees hear each other.
func (n *network) adjacent(yield func(a, b *end) bool) {
	for a, b := range n.cabled {
		if a.node.hasTree() && b.node.hasTree() && !yield(a, b) {
			return
		}
	}
	for _, between := range n.nodes {
		ports := between.attached()
		for i, a := range ports {
			for _, b := range ports[:i] {
				if between.joins(a, b) && !yield(a, b) {
					return
				}
			}
		}
	}
}

// attached lists the bridges' ports on an unmanaged switch.
func (b *node) attached() (ports []*end) {
	for _, own := range b.ends[1:] {
		if b.kind == kindUnmanaged && canTalk(own, own.far()) && own.far().node.hasTree() {
			ports = append(ports, own.far())
		}
	}
	return ports
}

func (b *node) joins(one, other *end) bool {
	areDaemons := one.node.kind == kindDaemon && other.node.kind == kindDaemon
	return !b.dropsBPDUs || !b.dropsHellos && areDaemons && one.node != other.node
}

func (n *network) partsOf(pairs func(yield func(a, b *end) bool)) []int {
	g := topology.Graph{Bridges: make([]topology.Bridge, len(n.nodes))}
	for a, b := range pairs {
		g.Join(a.node.index, b.node.index)
	}
	return g.Components()
}

// treeParts names each node's spanning tree, and lanParts its LAN, which hidden links can make larger.
func (n *network) treeParts() []int { return n.partsOf(n.adjacent) }
func (n *network) lanParts() []int  { return n.partsOf(n.cabled) }

// connectedPairs lists the hosts that must reach each other.
func (n *network) connectedPairs(yield func(from, to *node) bool) {
	parts := n.lanParts()
	hosts := slices.DeleteFunc(slices.Clone(n.nodes), func(b *node) bool { return !b.hasHost() })
	for _, from := range hosts {
		for _, to := range hosts {
			if from != to && parts[from.index] == parts[to.index] && !yield(from, to) {
				return
			}
		}
	}
}
