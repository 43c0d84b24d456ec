package report

import (
	"cmp"
	"slices"

	"bridged/control/internal/island/treehop"
	"bridged/control/internal/routes/hurp"
	"bridged/control/internal/routes/shortcut"
	"bridged/control/internal/wires"
	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func (r *Part) routes() []api.Route {
	routes := []api.Route{}
	for i, member := range r.Island.Directory() {
		if member.Link != treehop.NoLink {
			routes = append(routes, r.describeRoute(member, r.Routes.HURP(i)))
		}
	}
	slices.SortStableFunc(routes, func(x, y api.Route) int { return cmp.Compare(x.Name, y.Name) })
	return routes
}

func (r *Part) describeRoute(member treehop.Entry, short hurp.Route) api.Route {
	route := api.Route{
		Name:          member.Name,
		ID:            member.ID,
		HLMAC:         member.Address.String(),
		TreePort:      r.Wires.PortName(forward.PortID(member.Link)),
		TreeHops:      int(member.Hops),
		BalancedPorts: []string{},
	}
	if short.Found {
		route.HURPPort = r.Wires.PortName(forward.PortID(short.Link))
		route.HURPHops = int(short.Hops)
		route.HURPCost = float64(short.Metric) / 1000
	}
	if balanced := r.Routes.Members()[member.ID].Balanced; balanced != nil {
		for _, next := range balanced.Sets[:r.Facts.Settings.PathSets] {
			route.BalancedPorts = append(route.BalancedPorts, r.Wires.PortName(next))
		}
	}
	return route
}

// Topology describes the island as its link state shows it.
func (r *Part) Topology() api.Topology {
	t := api.Topology{
		Self:    r.Facts.ID,
		Root:    r.Island.Place().Epoch().Root,
		Bridges: []api.TopologyBridge{},
		Links:   []api.TopologyLink{},
	}
	g := r.Routes.Graph()
	for i, bridge := range g.Bridges {
		id := ether.Addr(bridge.ID)
		t.Bridges = append(t.Bridges, api.TopologyBridge{Name: r.Island.Name(id), ID: id, Priority: g.Adverts[i].Priority})
	}
	counts, computed := r.Routes.LinkCounts()
	for i, l := range g.Links {
		ends := g.Ends[i]
		link := api.TopologyLink{
			A:    describeEnd(t.Bridges[l.A], ends[0]),
			B:    describeEnd(t.Bridges[l.B], ends[1]),
			Cost: l.Cost,
			Bias: l.Bias,
			Tree: g.Adverts[l.A].RootPort == ends[0].Port || g.Adverts[l.B].RootPort == ends[1].Port,
		}
		if computed {
			link.ESPCount = counts[i]
		}
		t.Links = append(t.Links, link)
	}
	return t
}

func describeEnd(bridge api.TopologyBridge, end *wire.AdvertLink) api.LinkEnd {
	return api.LinkEnd{Bridge: bridge.Name, ID: bridge.ID, Port: end.PortName, State: end.Load.String()}
}

// Shortcuts lists the shortcut table and the topology table.
func (r *Part) Shortcuts() api.Shortcuts {
	doc := api.Shortcuts{Shortcuts: []api.Shortcut{}, Suspended: []api.SuspendedLink{}}
	for _, member := range r.Island.Directory() {
		if s, found := r.Routes.Shortcut(member.ID); found {
			doc.Shortcuts = append(doc.Shortcuts, r.describeShortcut(member, s))
		}
	}
	for p := range r.Wires.CorePorts {
		if r.Island.Mode(p.ID()) == forward.Cross {
			doc.Suspended = append(doc.Suspended, r.describeSuspended(p))
		}
	}
	return doc
}

func (r *Part) describeShortcut(to treehop.Entry, s shortcut.Shortcut) api.Shortcut {
	p := r.Wires.Port(forward.PortID(s.Link))
	return api.Shortcut{
		Bridge:     to.Name,
		ID:         to.ID,
		Via:        p.Link().Neighbor().Name,
		Port:       p.Device().Name,
		HopsSaved:  s.Distance - 1,
		AgeSeconds: int(r.secondsSince(s.HeardAt)),
	}
}

func (r *Part) describeSuspended(p *wires.Port) api.SuspendedLink {
	link := api.SuspendedLink{Port: p.Device().Name, Neighbor: p.Link().Neighbor().Name, TreePath: []string{}}
	for _, step := range r.Routes.TreePath(p) {
		link.TreePath = append(link.TreePath, r.Island.Name(step.Bridge))
	}
	return link
}
