package plan

import (
	"slices"

	"bridged/ecmp"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
	"bridged/turnprohibit"
)

const sender, receiver ether.Addr = 0x0a00_0000_0001, 0x0a00_0000_0002

// Path returns the links that a frame of a priority takes, in the first path set.
func (n *Network) Path(from, to int, pcp ether.PCP) (links []int) {
	toward := n.destination(to).tree
	for egress := from; egress != to; egress = n.across(toward[egress].link, egress) {
		if link := toward[egress].link; !n.wraps(link) {
			links = append(append(links, n.crossIsland(from, egress, pcp)...), link)
			from = n.across(link, egress)
		}
	}
	return append(links, n.crossIsland(from, to, pcp)...)
}

// crossIsland follows a frame through the daemon's own forwarding decision.
func (n *Network) crossIsland(ingress, egress int, pcp ether.PCP) (links []int) {
	n.stations.Pin(fdb.MakeKey(0, uint64(receiver)), fdb.Remote(uint64(n.Bridges[egress].ID), 0, true))
	frame := append(ether.AppendHeader(nil, receiver, sender, ether.TypeCTag), byte(pcp)<<5, 0, 0, 0)
	arrival := forward.Arrival{Port: forward.PortID(len(n.places[ingress].coreLinks)), Bytes: frame}
	var v forward.Verdict
	for at := ingress; at != egress; {
		n.table(at, ingress, egress).Decide(n.stations, &arrival, &v)
		if len(v.Wrapped) == 0 {
			break
		}
		link := n.places[at].coreLinks[v.Wrapped[0]]
		wrapped := make([]byte, wire.MaxOverhead)
		wrapped = append(wrapped[:v.Header.Put(wrapped, 0, len(frame))], frame...)
		links = append(links, link)
		at = n.across(link, at)
		arrival = forward.Arrival{Port: n.portOf(at, link), Bytes: wrapped}
	}
	return links
}

func (n *Network) portOf(b, link int) forward.PortID {
	return forward.PortID(slices.Index(n.places[b].coreLinks, link))
}

// table is as much of a bridge's table as one frame needs: its core links, and last the host's port.
func (n *Network) table(b, ingress, egress int) *forward.Table {
	p, s := &n.places[b], n.settings
	t := &forward.Table{
		Expires: mono.Never, Self: n.Bridges[b].ID, Node: p.node, Depth: uint8(p.islandDepth), Parent: n.portOf(b, p.way.link),
		ShortPaths: s.ShortPaths, TreeHops: s.TreeHops, Spread: policy.SpreadVLAN, PathSets: 1,
	}
	for i, link := range p.coreLinks {
		mode := map[LinkKind]forward.Mode{Tree: forward.Tree, Cross: forward.Cross}[n.kinds[link]]
		t.Ports = append(t.Ports, forward.Port{Mode: mode, Core: true, Descends: n.isUp(b, n.across(link, b))})
		t.Children = append(t.Children, forward.PortID(i))
	}
	t.Ports = append(t.Ports, forward.Port{Mode: forward.Bare})
	hop := func(route turnprohibit.Route) forward.Hop {
		return forward.Hop{Port: n.portOf(b, route.Link), Hops: route.Hops}
	}
	routes := n.destination(egress).hurp[b]
	to := &forward.Member{Address: n.places[egress].node.Address, Free: hop(routes.Free), Spare: hop(routes.Spare), Descending: hop(routes.Descending)}
	if s.ShortPaths == policy.ShortBalanced {
		to.Balanced = &forward.Balanced{}
		to.Balanced.Sets[0] = n.balancedPort(b, n.balanced.Next(0, b, egress))
		for i, link := range n.exits(b)[egress] {
			to.Balanced.Exits[i] = n.balancedPort(b, link)
		}
	}
	from := &forward.Member{Tree: forward.Hop{Hops: uint8(n.destination(ingress).tree[b].hops)}}
	t.Members = map[ether.Addr]*forward.Member{n.Bridges[ingress].ID: from, n.Bridges[egress].ID: to}
	return t
}

func (n *Network) exits(b int) [][2]int {
	d := n.destination(b)
	if d.exits == nil {
		d.exits = n.balanced.Exits(b)
	}
	return d.exits
}

func (n *Network) balancedPort(b, link int) forward.PortID {
	if link == ecmp.NoLink {
		return forward.NoPort
	}
	return n.portOf(b, n.inIsland[link])
}

// Cost adds up a path.
func (n *Network) Cost(links []int) (cost float64) {
	for _, link := range links {
		cost += float64(n.Links[link].Cost)
	}
	return cost
}
