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
)

func (r *Reporter) routes() []api.Route {
	routes := []api.Route{}
	for i, member := range r.Island.Directory() {
		if member.Link != treehop.NoLink {
			routes = append(routes, r.describeRoute(member, r.Routes.HURP(i)))
		}
	}
	slices.SortStableFunc(routes, func(x, y api.Route) int { return cmp.Compare(x.Name, y.Name) })
	return routes
}

func (r *Reporter) describeRoute(member treehop.Entry, short hurp.Route) api.Route {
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

// Shortcuts lists the shortcut table and the topology table.
func (r *Reporter) Shortcuts() api.Shortcuts {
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

func (r *Reporter) describeShortcut(to treehop.Entry, s shortcut.Shortcut) api.Shortcut {
	p := r.Wires.Port(forward.PortID(s.Link))
	return api.Shortcut{
		Bridge:     to.Name,
		ID:         to.ID,
		Via:        p.Link().Neighbor().Name,
		Port:       p.Device().Name,
		HopsSaved:  s.Distance - 1,
		AgeSeconds: int(r.Facts.SecondsSince(s.HeardAt)),
	}
}

func (r *Reporter) describeSuspended(p *wires.Port) api.SuspendedLink {
	link := api.SuspendedLink{Port: p.Device().Name, Neighbor: p.Link().Neighbor().Name, TreePath: []string{}}
	for _, step := range r.Routes.TreePath(p) {
		link.TreePath = append(link.TreePath, r.Island.Name(step.Bridge))
	}
	return link
}
