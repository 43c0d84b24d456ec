// Package detour finds the costly inner links that a member must cross to reach an open uplink.
// The status and the planner both suggest backup links by it.
package detour

import (
	"cmp"
	"math"
	"slices"
)

// Link joins two members, given by their positions.
type Link struct {
	A, B  int
	Cost  uint32
	Inner bool
}

// Mesh has the inner links of each member.
type Mesh struct {
	links []Link
	steps [][]step
}

// NewMesh keeps the links.
func NewMesh(members int, links []Link) *Mesh {
	m := &Mesh{links: links, steps: make([][]step, members)}
	for i, l := range links {
		if l.Inner {
			m.steps[l.A] = append(m.steps[l.A], step{link: i, to: l.B})
			m.steps[l.B] = append(m.steps[l.B], step{link: i, to: l.A})
		}
	}
	return m
}

// NoWay is the RootCost of an uplink that cannot lead to the root.
const NoWay = math.MaxUint64

// Uplink is one that waits. Members are given by their positions.
type Uplink struct {
	Owner int
	Cost  uint32
	// RootCost is the outer cost that the owner would have by this uplink.
	RootCost uint64
	// Gateway and OuterCost are the owner's at present.
	Gateway   int
	OuterCost uint64
	// Exits own the open uplinks that are used in its place, and OpenOwners all that are open in the island.
	Exits, OpenOwners []int
}

// Crossing is the position of a link, and the position of the bridge at its near end.
type Crossing struct{ Link, Near int }

// BackupLinks returns the links that cost more than an uplink, and that would open it if they were all backup links.
// The cheapest comes first. It returns none if the way out is cheap, or if the uplink would still wait.
func (m *Mesh) BackupLinks(u Uplink) []Crossing {
	if len(u.Exits) == 0 {
		return nil
	}
	c, isCostly := m.cutBefore(u.Exits, u)
	if isCostly && len(c.crossings) == 0 {
		// The way leaves the inner links by the gateway's backup link.
		c, _ = m.cutBefore([]int{u.Gateway}, u)
	}
	if len(c.crossings) == 0 || !m.wouldOpen(u, c) {
		return nil
	}
	return c.crossings
}

// cut divides the members that inner links join.
type cut struct {
	// crossings are all the inner links between the two sides, the cheapest first. Were one left inner, the way would take it.
	crossings []Crossing
	// isFar is set at the positions of the members on the exits' side.
	isFar []bool
}

// cutBefore returns the cut nearest to an uplink's owner in which every link costs more than the uplink.
// isCostly is false if cheaper links lead to an exit. The cut has no crossings if no inner links do.
func (m *Mesh) cutBefore(exits []int, u Uplink) (c cut, isCostly bool) {
	isNear := m.reach([]int{u.Owner}, func(s step) bool { return m.links[s.link].Cost <= u.Cost })
	if slices.ContainsFunc(exits, func(exit int) bool { return isNear[exit] }) {
		return c, false
	}
	c.isFar = m.reach(exits, func(s step) bool { return !isNear[s.to] })
	for member, steps := range m.steps {
		for _, s := range steps {
			if isNear[member] && c.isFar[s.to] {
				c.crossings = append(c.crossings, Crossing{Link: s.link, Near: member})
			}
		}
	}
	slices.SortStableFunc(c.crossings, func(a, b Crossing) int { return cmp.Compare(m.links[a.Link].Cost, m.links[b.Link].Cost) })
	return c, true
}

// wouldOpen reports whether the tree would prefer an uplink if the cut's links added to the outer cost.
func (m *Mesh) wouldOpen(u Uplink, c cut) bool {
	if !c.isFar[u.Gateway] {
		// The open uplinks would move away from the root, and this one would not. But the switch may prefer a third way.
		return !slices.ContainsFunc(u.OpenOwners, func(owner int) bool { return !c.isFar[owner] })
	}
	return u.RootCost < u.OuterCost+uint64(m.links[c.crossings[0].Link].Cost)
}

type step struct{ link, to int }

func (m *Mesh) reach(starts []int, mayTake func(step) bool) []bool {
	isReached := make([]bool, len(m.steps))
	for _, start := range starts {
		isReached[start] = true
	}
	for queue := slices.Clone(starts); len(queue) > 0; queue = queue[1:] {
		for _, s := range m.steps[queue[0]] {
			if !isReached[s.to] && mayTake(s) {
				isReached[s.to] = true
				queue = append(queue, s.to)
			}
		}
	}
	return isReached
}
