package routes

import (
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/routes/hurp"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// updateMembers puts all ways to each member side by side, as forwarding needs them.
func (r *Part) updateMembers() {
	var balanced map[ether.Addr]*forward.Balanced
	if paths := r.paths(); paths != nil {
		balanced = paths.routes
	}
	directory := r.island.Directory()
	r.members = make(map[ether.Addr]*forward.Member, len(directory))
	entries := make([]forward.Member, len(directory))
	for i, member := range directory {
		if member.Link == treehop.NoLink {
			continue
		}
		entries[i] = forward.Member{
			Address:    member.Address,
			Epoch:      uint8(member.Epoch),
			Tree:       forward.Hop{Port: forward.PortID(member.Link), Hops: member.Hops},
			Free:       hop(r.vectors[i].Free),
			Spare:      hop(r.vectors[i].Spare),
			Descending: hop(r.vectors[i].Descending),
			Shortcut:   r.shortcutHop(member.ID),
			Balanced:   balanced[member.ID],
		}
		r.members[member.ID] = &entries[i]
	}
}

func hop(route hurp.Route) forward.Hop {
	if !route.Found {
		return forward.Hop{Port: forward.NoPort}
	}
	return forward.Hop{Port: forward.PortID(route.Link), Hops: route.Hops}
}

func (r *Part) shortcutHop(id ether.Addr) forward.Hop {
	if s, found := r.shortcuts.To(id); found {
		return forward.Hop{Port: forward.PortID(s.Link), Hops: 1}
	}
	return forward.Hop{Port: forward.NoPort}
}
