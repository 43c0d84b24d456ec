// Package detour finds the costly inner links that a member must cross to reach an open uplink.
// The status and the planner both suggest backup links by it.
package detour

import (
	"cmp"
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

// Crossing is the position of a link, and the position of the bridge at its near end.
type Crossing struct{ Link, Near int }

// Cut divides the members that inner links join.
type Cut struct {
	// Crossings are all the inner links between the two sides, the cheapest first. Were one left inner, the way would take it.
	Crossings []Crossing
	// IsFar is set at the positions of the members on the exits' side.
	IsFar []bool
}

// Find returns the nearest cut between a member and some exits in which every link costs more than a limit. It has no
// crossings if links within the limit lead to an exit, or if no inner links do.
func (m *Mesh) Find(from int, exits []int, limit uint32) Cut {
	isNear := m.reach([]int{from}, func(s step) bool { return m.links[s.link].Cost <= limit })
	if slices.ContainsFunc(exits, func(exit int) bool { return isNear[exit] }) {
		return Cut{}
	}
	cut := Cut{IsFar: m.reach(exits, func(s step) bool { return !isNear[s.to] })}
	for member, steps := range m.steps {
		for _, s := range steps {
			if isNear[member] && cut.IsFar[s.to] {
				cut.Crossings = append(cut.Crossings, Crossing{Link: s.link, Near: member})
			}
		}
	}
	slices.SortStableFunc(cut.Crossings, func(a, b Crossing) int { return cmp.Compare(m.links[a.Link].Cost, m.links[b.Link].Cost) })
	return cut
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
