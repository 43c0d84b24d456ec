package report

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"bridged/control/internal/routes/linkstate"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// newsTime is how long the link state may take to tell which link a member was lost with.
const newsTime = 3 * time.Second

// roll knows who has been in the island.
//
// A member that has left counts as lost while a link to it is missed, or to one that it was lost with.
// So a reload at its neighbours is enough to end that everywhere.
type roll struct {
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

// callRoll compares the members with those of the last call.
func (r *Part) callRoll() {
	present := map[ether.Addr]string{}
	var joined, left []string
	for _, member := range r.Island.Directory() {
		present[member.ID] = member.Name
		if _, wasThere := r.roll.present[member.ID]; !wasThere && member.ID != r.Facts.ID {
			joined = append(joined, member.Name)
		}
	}
	now := r.Facts.TimeOfDay()
	neighbors := sync.OnceValue(func() map[ether.Addr][]ether.Addr { return neighborsIn(r.roll.graph) })
	for _, id := range slices.Sorted(maps.Keys(r.roll.present)) {
		if _, isThere := present[id]; !isThere {
			bridge := api.LostBridge{Name: r.roll.present[id], ID: id, Since: now}
			left = append(left, bridge.Name)
			r.roll.lost = append(r.roll.lost, lostMember{LostBridge: bridge, neighbors: neighbors()[id]})
		}
	}
	r.recordMembers(left, "left")
	r.recordMembers(joined, "joined")

	// One that comes back with a new ID is known by its name.
	lost := slices.DeleteFunc(r.roll.lost, func(m lostMember) bool { return r.Island.Reaches(m.ID) || slices.Contains(joined, m.Name) })
	isMissed := r.missedAmong(lost)
	lost = slices.DeleteFunc(lost, func(m lostMember) bool { return !isMissed[m.ID] && now.Sub(m.Since).Abs() > newsTime })
	r.roll = roll{present: present, graph: r.Routes.Graph(), lost: lost[max(len(lost)-wire.MaxBridges, 0):]}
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
	for _, t := range r.Routes.Graph().Troubles {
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
		if id := front[0]; !isMissed[id] && r.Island.Member(id) == nil {
			isMissed[id] = true
			front = append(front, behind[id]...)
		}
	}
	return isMissed
}

func (r *Part) recordMembers(names []string, verb string) {
	if len(names) > 0 {
		slices.Sort(names)
		r.record(api.EventMember, fmt.Sprintf("%s %s the island of bridges that act as one switch", api.Names(names), verb))
	}
}

// lostBridges also has those that a member misses and no roll call has seen, as after a restart here.
func (r *Part) lostBridges() []api.LostBridge {
	lost := []api.LostBridge{}
	isListed := map[ether.Addr]bool{}
	add := func(b api.LostBridge) {
		if !isListed[b.ID] && r.Island.Member(b.ID) == nil {
			isListed[b.ID] = true
			lost = append(lost, b)
		}
	}
	for _, m := range r.roll.lost {
		add(m.LostBridge)
	}
	for _, t := range r.Routes.Graph().Troubles {
		if t.LostAt != 0 {
			add(api.LostBridge{Name: t.Name, ID: t.Neighbor, Since: r.lostAt(t)})
		}
	}
	return lost
}

func (r *Part) noteLostBridges(note addNote) {
	lost := r.lostBridges()
	if len(lost) == 0 {
		return
	}
	var names []string
	for _, b := range lost {
		names = append(names, b.Name)
	}
	slices.Sort(names)
	const cure = "bridged show topology names the links that are lost; for a box that is gone for good, run bridged reload on its neighbours"
	note(fmt.Sprintf("core links no longer reach %s, since %s", api.Names(names), api.Stamp(lost[0].Since)), cure)
}

func (r *Part) troubledBridges() []string {
	names := []string{}
	g := r.Routes.Graph()
	for i, bridge := range g.Bridges {
		if id := ether.Addr(bridge.ID); g.Adverts[i].Notes > 0 && id != r.Facts.ID {
			names = append(names, r.Island.NameOrID(id))
		}
	}
	slices.Sort(names)
	return names
}
