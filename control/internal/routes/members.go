package routes

import (
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/routes/hurp"
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/turnprohibit"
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

// updateVectors works out HURP's routes from what the neighbours have said.
func (r *Part) updateVectors() {
	var links []hurp.Link
	for p := range r.wires.CorePorts {
		if l := r.links.Of(p); l.use.mode.Wraps() {
			links = append(links, hurp.Link{Offer: r.offer(p, l.use), Neighbor: &l.vector})
		}
	}
	parent := r.tree.Parent()
	ancestors := r.island.Place().Ancestors()
	isOnBranch := func(member *treehop.Entry) bool {
		return parent == nil || member.Link != int(parent.ID()) || ancestors.Contains(member.ID)
	}
	r.vectors = hurp.Compute(r.island.Directory(), links, isOnBranch)
}

func (r *Part) offer(p *wires.Port, use linkUse) turnprohibit.Offer {
	isCross := use.mode == forward.Cross
	factor := 1.0
	if isCross {
		factor = r.facts.Settings.CrossLinkFactor
	}
	return turnprohibit.Offer{
		Link:       int(p.ID()),
		LinkMetric: turnprohibit.LinkMetric(use.cost, factor),
		Up:         use.up,
		Cross:      isCross,
	}
}
