package report

import (
	"cmp"
	"slices"

	"bridged/control/internal/routes/linkstate"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Topology describes the island as its link state shows it.
func (r *Reporter) Topology() api.Topology {
	t := api.Topology{
		Self:        r.Facts.ID,
		Root:        r.Island.Place().Epoch().Root,
		Bridges:     []api.TopologyBridge{},
		Links:       []api.TopologyLink{},
		Uplinks:     r.uplinks(),
		LostBridges: r.Roster.Lost(),
		LostLinks:   []api.LostLink{},
	}
	root, _ := r.Tree.Root()
	t.TreeRoot = root.Address()
	t.TreeRootPriority = root.Priority()
	g := r.Routes.Graph()
	for i, bridge := range g.Bridges {
		id := ether.Addr(bridge.ID)
		t.Bridges = append(t.Bridges, api.TopologyBridge{Name: r.Island.Name(id), ID: id, Priority: g.Adverts[i].Priority, Notes: int(g.Adverts[i].Notes)})
	}
	counts, computed := r.Routes.LinkCounts()
	for i, l := range g.Links {
		ends := g.Ends[i]
		link := api.TopologyLink{
			A:      describeEnd(t.Bridges[l.A], ends[0]),
			B:      describeEnd(t.Bridges[l.B], ends[1]),
			Cost:   l.Cost,
			Bias:   l.Bias,
			Backup: !g.IsInner(i),
			Tree:   g.Adverts[l.A].RootPort == ends[0].Port || g.Adverts[l.B].RootPort == ends[1].Port,
		}
		if computed {
			link.ESPCount = counts[i]
		}
		t.Links = append(t.Links, link)
	}
	r.addTroubles(&t)
	return t
}

// uplinks lists the island's, with the names that this bridge's own hear by LLDP.
func (r *Reporter) uplinks() []api.Uplink {
	names := map[socket]string{}
	for p := range r.Wires.Ports {
		if device := r.Switches.LLDP(p); device != nil && r.Switches.Name(p) != "" {
			names[socket{r.Facts.ID, p.Name()}] = device.Name
		}
	}
	uplinks := r.Uplinks.Describe()
	for i, u := range uplinks {
		uplinks[i].SwitchName = names[socket{u.ID, u.Port}]
	}
	return uplinks
}

func describeEnd(bridge api.TopologyBridge, end *wire.AdvertLink) api.LinkEnd {
	return api.LinkEnd{Bridge: bridge.Name, ID: bridge.ID, Port: end.PortName, State: end.Load.String()}
}

// socket is a port of a bridge.
type socket struct {
	bridge ether.Addr
	port   string
}

// cable is the same whichever end comes first.
func cable(a, b api.LinkEnd) [2]socket {
	if cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Port, b.Port)) > 0 {
		a, b = b, a
	}
	return [2]socket{{a.ID, a.Port}, {b.ID, b.Port}}
}

// addTroubles adds the links that the paths leave out. One end's report is enough for that.
func (r *Reporter) addTroubles(t *api.Topology) {
	const isLost = -1
	shown := map[[2]socket]int{}
	for i, l := range t.Links {
		shown[cable(l.A, l.B)] = i
	}
	g := r.Routes.Graph()
	troubles := slices.Clone(g.Troubles)
	// Flapping comes first, and then the earlier of two ends' times.
	slices.SortStableFunc(troubles, func(a, b linkstate.Trouble) int { return cmp.Compare(a.LostAt, b.LostAt) })
	for _, trouble := range troubles {
		here := t.Bridges[trouble.Bridge]
		a := api.LinkEnd{Bridge: here.Name, ID: here.ID, Port: trouble.PortName}
		b := api.LinkEnd{Bridge: cmp.Or(r.Island.Name(trouble.Neighbor), trouble.Name), ID: trouble.Neighbor, Port: trouble.TheirPortName}
		_, isInGraph := g.Index(trouble.Neighbor)
		flaps := trouble.LostAt == 0 && isInGraph
		isRootPort := flaps && g.Adverts[trouble.Bridge].RootPort == trouble.Port
		switch position, isShown := shown[cable(a, b)]; {
		case isShown && position != isLost:
			t.Links[position].Tree = t.Links[position].Tree || isRootPort
		case isShown:
		case flaps:
			shown[cable(a, b)] = len(t.Links)
			t.Links = append(t.Links, api.TopologyLink{A: a, B: b, Cost: max(trouble.Cost, 1), Tree: isRootPort, Flapping: true})
		default:
			shown[cable(a, b)] = isLost
			addLostLink(t, api.LostLink{A: a, B: b, Since: r.Roster.LostAt(trouble)}, isInGraph)
		}
	}
}

func addLostLink(t *api.Topology, l api.LostLink, hasBothBridges bool) {
	t.LostLinks = append(t.LostLinks, l)
	isListed := slices.ContainsFunc(t.LostBridges, func(b api.LostBridge) bool { return b.ID == l.B.ID })
	if !hasBothBridges && !isListed {
		t.LostBridges = append(t.LostBridges, api.LostBridge{Name: l.B.Bridge, ID: l.B.ID, Since: l.Since})
	}
}
