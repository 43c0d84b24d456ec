// Package topology describes networks of bridges, read from files or generated.
package topology

import (
	"slices"

	"golang.org/x/text/unicode/norm"

	"bridged/ecmp"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

// DefaultPriority is that of a bridge without settings.
const DefaultPriority = 32768

// Bridge is a node: a box that runs the daemon, or an ordinary switch.
type Bridge struct {
	Name     string
	ID       ether.Addr
	Priority uint16
	Switch   api.SwitchKind
}

// IsBox reports whether the node runs the daemon.
func (b Bridge) IsBox() bool { return b.Switch == "" }

// HasTree reports whether the node runs a spanning tree. Otherwise its ID and priority mean nothing.
func (b Bridge) HasTree() bool { return b.Switch != api.UnmanagedSwitch }

// Link joins two bridges, given by their positions in Graph.Bridges.
type Link struct {
	A, B       int
	Cost, Bias uint32
	// Backup makes a core link count as outer cost.
	Backup bool
	// Flapping keeps balanced paths off the link. Only a running network has such links.
	Flapping bool
}

// Joins reports whether the link lies between two bridges, in either direction.
func (l Link) Joins(a, b int) bool { return l.A == a && l.B == b || l.A == b && l.B == a }

// Graph is an undirected network. It may have parallel links.
type Graph struct {
	Bridges []Bridge
	Links   []Link
	// LeftOut is what its file has besides.
	LeftOut []Omission

	byName map[string]int
}

// nameKey is the same whether an accent is part of its letter or follows it.
func nameKey(name string) string { return norm.NFC.String(name) }

// Add returns the position of the bridge with a name, adding it if it is new.
// IDs rise in the order of first mention.
func (g *Graph) Add(name string) int {
	if i, found := g.Find(name); found {
		return i
	}
	if g.byName == nil {
		g.byName = map[string]int{}
	}
	i := len(g.Bridges)
	g.byName[nameKey(name)] = i
	g.Bridges = append(g.Bridges, Bridge{
		Name:     name,
		ID:       0x0200_0000_0001 + ether.Addr(i),
		Priority: DefaultPriority,
	})
	return i
}

// Find returns the position of the bridge with a name.
func (g *Graph) Find(name string) (int, bool) {
	i, found := g.byName[nameKey(name)]
	return i, found
}

// Join adds a link of cost 1.
func (g *Graph) Join(a, b int) { g.Links = append(g.Links, Link{A: a, B: b, Cost: 1}) }

// IsCore reports whether a link joins two boxes.
func (g *Graph) IsCore(l Link) bool { return g.Bridges[l.A].IsBox() && g.Bridges[l.B].IsBox() }

// HasBox reports whether any node runs the daemon.
func (g *Graph) HasBox() bool { return slices.ContainsFunc(g.Bridges, Bridge.IsBox) }

// LinkName spells a link as DOT does.
func (g *Graph) LinkName(l Link) string {
	return g.Bridges[l.A].Name + " -- " + g.Bridges[l.B].Name
}

// Components numbers each bridge's connected part by that part's first bridge.
func (g *Graph) Components() []int {
	part := make([]int, len(g.Bridges))
	for i := range part {
		part[i] = i
	}
	find := func(i int) int {
		for part[i] != i {
			parent := part[i]
			part[i] = part[parent]
			i = parent
		}
		return i
	}
	for _, l := range g.Links {
		a, b := find(l.A), find(l.B)
		part[max(a, b)] = min(a, b)
	}
	for i := range part {
		part[i] = find(i)
	}
	return part
}

// Only returns some of the bridges, with the links among them.
func (g *Graph) Only(keep func(bridge int) bool) *Graph {
	kept := &Graph{}
	position := make([]int, len(g.Bridges))
	for i, bridge := range g.Bridges {
		if keep(i) {
			position[i] = kept.Add(bridge.Name)
			kept.Bridges[position[i]] = bridge
		}
	}
	for _, l := range g.Links {
		if keep(l.A) && keep(l.B) {
			l.A = position[l.A]
			l.B = position[l.B]
			kept.Links = append(kept.Links, l)
		}
	}
	return kept
}

// Split returns the connected part with the most boxes, and all the rest. Of equals it takes the
// one with the most switches, and then the first. There must be a node.
func (g *Graph) Split() (largest, rest *Graph) {
	parts := g.Components()
	sizes := make([]int, len(parts))
	for b, part := range parts {
		if g.Bridges[b].IsBox() {
			sizes[part] += len(parts) // more than all switches together
		} else {
			sizes[part]++
		}
	}
	chosen := slices.Index(sizes, slices.Max(sizes))
	largest = g.Only(func(b int) bool { return parts[b] == chosen })
	rest = g.Only(func(b int) bool { return parts[b] != chosen })
	return largest, rest
}

// Balanced returns the graph as package ecmp takes it.
func (g *Graph) Balanced() (balanced ecmp.Graph) {
	for _, b := range g.Bridges {
		balanced.Bridges = append(balanced.Bridges, ecmp.Bridge{ID: uint64(b.ID)})
	}
	for i, l := range g.Links {
		balanced.Links = append(balanced.Links, ecmp.Link{A: l.A, B: l.B, ID: uint64(i), Cost: l.Cost, Bias: l.Bias})
	}
	return balanced
}
