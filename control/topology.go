package control

import (
	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

// Topology describes the island as its link state shows it.
func (b *Bridge) Topology() api.Topology {
	g, paths := b.paths.graph, b.paths.current()
	t := api.Topology{Self: b.identity.ID, Root: b.place.Epoch().Root, Bridges: []api.TopologyBridge{}, Links: []api.TopologyLink{}}
	for i, bridge := range g.Bridges {
		id := ether.Addr(bridge.ID)
		t.Bridges = append(t.Bridges, api.TopologyBridge{Name: b.memberName(id), ID: id, Priority: g.Adverts[i].Priority})
	}
	for i, l := range g.Links {
		a, z, ends := t.Bridges[l.A], t.Bridges[l.B], g.Ends[i]
		link := api.TopologyLink{
			A: api.LinkEnd{Bridge: a.Name, ID: a.ID, Port: ends[0].PortName, State: ends[0].Load.String()}, B: api.LinkEnd{Bridge: z.Name, ID: z.ID, Port: ends[1].PortName, State: ends[1].Load.String()},
			Cost: l.Cost, Bias: l.Bias, Tree: g.Adverts[l.A].RootPort == ends[0].Port || g.Adverts[l.B].RootPort == ends[1].Port,
		}
		if paths != nil {
			link.ESPCount = paths.counts[i]
		}
		t.Links = append(t.Links, link)
	}
	return t
}
