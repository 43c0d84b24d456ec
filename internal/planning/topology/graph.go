// Package topology describes networks of bridges, read from files or generated.
package topology

import (
	"fmt"

	"bridged/internal/frame/ether"
)

// DefaultPriority is that of a bridge without settings.
const DefaultPriority = 32768

// Bridge is a node.
type Bridge struct {
	Name     string
	ID       ether.Addr
	Priority uint16
}

// Link joins two bridges, given by their positions in Graph.Bridges.
type Link struct {
	A, B       int
	Cost, Bias uint32
}

// Graph is an undirected network. It may have parallel links.
type Graph struct {
	Bridges []Bridge
	Links   []Link

	byName map[string]int
}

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
	g.byName[name] = i
	g.Bridges = append(g.Bridges, Bridge{
		Name:     name,
		ID:       0x0200_0000_0001 + ether.Addr(i),
		Priority: DefaultPriority,
	})
	return i
}

// Find returns the position of the bridge with a name.
func (g *Graph) Find(name string) (int, bool) {
	i, found := g.byName[name]
	return i, found
}

// Join adds a link of cost 1.
func (g *Graph) Join(a, b int) { g.Links = append(g.Links, Link{A: a, B: b, Cost: 1}) }

// LinkName spells a link as DOT does.
func (g *Graph) LinkName(l Link) string {
	return fmt.Sprintf("%s -- %s", g.Bridges[l.A].Name, g.Bridges[l.B].Name)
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
