// Package roster knows who has been in the island.
//
// A member that has left counts as lost while a link to it is missed, or to one that it was lost with.
// So a reload at its neighbours is enough to end that everywhere.
package roster

import (
	"maps"
	"slices"
	"sync"
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/routes"
	"bridged/control/internal/routes/linkstate"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// newsTime is how long the link state may take to tell which link a member was lost with.
const newsTime = 3 * time.Second

// Part owns the members of the last roll call, and the list of lost ones.
type Part struct {
	facts  *env.Facts
	island *island.View
	routes *routes.View

	present map[ether.Addr]string
	// graph is that of the last call.
	graph *linkstate.Graph
	// lost is in the order of time, and has at most wire.MaxBridges.
	lost []lostMember
}

type lostMember struct {
	api.LostBridge
	neighbors []ether.Addr
}

// New returns a roster that has had no roll call.
func New(facts *env.Facts, members *island.View, routing *routes.View) *Part {
	return &Part{facts: facts, island: members, routes: routing}
}

// Configure takes a reload to mean that the lost members are gone for good.
func (r *Part) Configure() { r.lost = nil }

// CallRoll returns the names of the members that have joined and left since the last call.
func (r *Part) CallRoll() (joined, left []string) {
	present := map[ether.Addr]string{}
	for _, member := range r.island.Directory() {
		present[member.ID] = member.Name
		if _, wasThere := r.present[member.ID]; !wasThere && member.ID != r.facts.ID {
			joined = append(joined, member.Name)
		}
	}
	now := r.facts.TimeOfDay()
	neighbors := sync.OnceValue(func() map[ether.Addr][]ether.Addr { return neighborsIn(r.graph) })
	for _, id := range slices.Sorted(maps.Keys(r.present)) {
		if _, isThere := present[id]; !isThere {
			bridge := api.LostBridge{Name: r.present[id], ID: id, Since: now}
			left = append(left, bridge.Name)
			r.lost = append(r.lost, lostMember{LostBridge: bridge, neighbors: neighbors()[id]})
		}
	}

	// One that comes back with a new ID is known by its name.
	lost := slices.DeleteFunc(r.lost, func(m lostMember) bool { return r.island.Reaches(m.ID) || slices.Contains(joined, m.Name) })
	isMissed := r.missedAmong(lost)
	lost = slices.DeleteFunc(lost, func(m lostMember) bool { return !isMissed[m.ID] && now.Sub(m.Since).Abs() > newsTime })
	r.present = present
	r.graph = r.routes.Graph()
	r.lost = lost[max(len(lost)-wire.MaxBridges, 0):]
	return joined, left
}

func neighborsIn(g *linkstate.Graph) map[ether.Addr][]ether.Addr {
	neighbors := map[ether.Addr][]ether.Addr{}
	join := func(a, b ether.Addr) {
		neighbors[a] = append(neighbors[a], b)
		neighbors[b] = append(neighbors[b], a)
	}
	for _, l := range g.Links {
		join(ether.Addr(g.Bridges[l.A].ID), ether.Addr(g.Bridges[l.B].ID))
	}
	for _, t := range g.Troubles {
		join(ether.Addr(g.Bridges[t.Bridge].ID), t.Neighbor)
	}
	return neighbors
}

// missedAmong follows the former links from each bridge that a member misses.
func (r *Part) missedAmong(lost []lostMember) map[ether.Addr]bool {
	var front []ether.Addr
	for _, t := range r.routes.Graph().Troubles {
		front = append(front, t.Neighbor)
	}
	behind := map[ether.Addr][]ether.Addr{}
	for _, m := range lost {
		for _, neighbor := range m.neighbors {
			behind[m.ID] = append(behind[m.ID], neighbor)
			behind[neighbor] = append(behind[neighbor], m.ID)
		}
	}
	isMissed := map[ether.Addr]bool{}
	for ; len(front) > 0; front = front[1:] {
		if id := front[0]; !isMissed[id] && r.island.Member(id) == nil {
			isMissed[id] = true
			front = append(front, behind[id]...)
		}
	}
	return isMissed
}

// Lost lists the members that are lost. It also has those that a member misses and no roll call has seen, as after a restart here.
func (r *Part) Lost() []api.LostBridge {
	lost := []api.LostBridge{}
	isListed := map[ether.Addr]bool{}
	add := func(b api.LostBridge) {
		if !isListed[b.ID] && r.island.Member(b.ID) == nil {
			isListed[b.ID] = true
			lost = append(lost, b)
		}
	}
	for _, m := range r.lost {
		add(m.LostBridge)
	}
	for _, t := range r.routes.Graph().Troubles {
		if t.LostAt != 0 {
			add(api.LostBridge{Name: t.Name, ID: t.Neighbor, Since: r.LostAt(t)})
		}
	}
	return lost
}

// LostAt is when a link was lost. It is now for one that flaps, and is down at present.
func (r *Part) LostAt(trouble linkstate.Trouble) time.Time {
	if trouble.LostAt == 0 {
		return r.facts.TimeOfDay()
	}
	return time.UnixMilli(trouble.LostAt).In(r.facts.Origin.Location())
}
