// Package detour finds the costly inner links that a member must cross to reach an open uplink.
package detour

import (
	"cmp"
	"slices"

	"bridged/control/internal/routes/linkstate"
)

// Crossing is a link of the graph, and the position of the bridge at its near end.
type Crossing struct{ Link, Near int }

// Cut divides the members that inner links join.
type Cut struct {
	// Crossings are all the inner links between the two sides, the cheapest first. Were one left inner, the way would take it.
	Crossings []Crossing
	// IsFar is set at the positions of the members on the exits' side.
	IsFar []bool
}

// Find returns the nearest cut between a member and some exits in which every link costs more than a limit. It has no
// crossings if links within the limit lead to an exit, or if no inner links do. Members are positions in the graph.
func Find(g *linkstate.Graph, from int, exits []int, limit uint32) Cut {
	inner := innerLinks(g)
	isNear := reach(inner, []int{from}, func(s step) bool { return g.Links[s.link].Cost <= limit })
	if slices.ContainsFunc(exits, func(exit int) bool { return isNear[exit] }) {
		return Cut{}
	}
	cut := Cut{IsFar: reach(inner, exits, func(s step) bool { return !isNear[s.to] })}
	for member, steps := range inner {
		for _, s := range steps {
			if isNear[member] && cut.IsFar[s.to] {
				cut.Crossings = append(cut.Crossings, Crossing{Link: s.link, Near: member})
			}
		}
	}
	slices.SortStableFunc(cut.Crossings, func(a, b Crossing) int { return cmp.Compare(g.Links[a.Link].Cost, g.Links[b.Link].Cost) })
	return cut
}

type step struct{ link, to int }

// innerLinks lists those of each member.
func innerLinks(g *linkstate.Graph) [][]step {
	steps := make([][]step, len(g.Bridges))
	for i, l := range g.Links {
		if g.Ends[i][0].Inner && g.Ends[i][1].Inner {
			steps[l.A] = append(steps[l.A], step{link: i, to: l.B})
			steps[l.B] = append(steps[l.B], step{link: i, to: l.A})
		}
	}
	return steps
}

func reach(steps [][]step, starts []int, mayTake func(step) bool) []bool {
	isReached := make([]bool, len(steps))
	for _, start := range starts {
		isReached[start] = true
	}
	for queue := slices.Clone(starts); len(queue) > 0; queue = queue[1:] {
		for _, s := range steps[queue[0]] {
			if !isReached[s.to] && mayTake(s) {
				isReached[s.to] = true
				queue = append(queue, s.to)
			}
		}
	}
	return isReached
}
