package control

import (
	"cmp"
	"slices"
	"time"

	"bridged/control/internal/island/treehop"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// Snapshot describes the bridge as of its last Step. Figures of the dataplane are left zero.
func (b *Bridge) Snapshot() api.Snapshot {
	s := api.Snapshot{Status: b.status(), Ports: []api.Port{}, Neighbors: []api.Neighbor{}, Routes: []api.Route{}, Reservations: b.Reservations()}
	counts := b.espCounts()
	for p := range b.eachPort {
		described := p.describe()
		described.ESPCount = counts[p.number()]
		s.Ports = append(s.Ports, described)
		for _, peer := range p.wire.Peers() {
			s.Neighbors = append(s.Neighbors, p.describePeer(peer, b))
		}
	}
	for i, member := range b.directory {
		if member.Link == treehop.NoLink {
			continue
		}
		route := api.Route{Name: member.Name, ID: member.ID, HLMAC: member.Address.String(), TreePort: b.portName(member.Link), TreeHops: int(member.Hops)}
		if short := b.routes[i].Free; short.Found {
			route.HURPPort, route.HURPHops, route.HURPCost = b.portName(short.Link), int(short.Hops), float64(short.Metric)/1000
		}
		route.BalancedPorts = []string{}
		if balanced := b.members[member.ID].Balanced; balanced != nil {
			for _, next := range balanced.Sets[:b.settings.PathSets] {
				route.BalancedPorts = append(route.BalancedPorts, b.portName(int(next)))
			}
		}
		s.Routes = append(s.Routes, route)
	}
	slices.SortStableFunc(s.Routes, func(x, y api.Route) int { return cmp.Compare(x.Name, y.Name) })
	return s
}

func (b *Bridge) portName(id int) string {
	if p := b.port(forward.PortID(id)); p != nil {
		return p.name()
	}
	return ""
}

func (b *Bridge) memberName(id ether.Addr) string {
	if member := b.entry(id); member != nil {
		return member.Name
	}
	return ""
}

func (b *Bridge) status() api.Status {
	root, cost := b.tree.Root()
	epoch := b.place.Epoch()
	s := api.Status{
		Name: b.settings.Name, ID: b.identity.ID, Priority: b.settings.Priority, UptimeSeconds: int64(b.now.Sub(b.started) / time.Second),
		RootID: root.Address(), RootPriority: root.Priority(), RootName: b.memberName(root.Address()), RootCost: cost,
		TopologyChanges: b.tree.Changes(), IslandRoot: cmp.Or(b.memberName(epoch.Root), epoch.Root.String()), Bridges: len(b.directory),
		HLMAC: b.place.Node().Address.String(), Depth: int(b.place.Depth()), Epoch: epoch.Number,
		ShortPaths: b.settings.ShortPaths.String(), Notes: b.notes(),
		Moves: b.roam.moves, HeldBytes: b.roam.holder.Bytes(),
		ConvergenceSeconds: b.burst[1].Sub(b.burst[0]).Seconds(), ComputationSeconds: b.paths.took.Seconds(), Computations: b.paths.jobs,
	}
	if b.paths.current() != nil {
		s.PathSets, s.Digest = b.settings.PathSets, b.paths.graph.Digest
	}
	for p := range b.eachPort {
		s.Ports++
		if p.link != nil {
			s.CoreLinks++
		}
		if p.tree == b.tree.RootPort() {
			s.RootPort = p.name()
		}
	}
	return s
}

func (p *port) describe() api.Port {
	d := api.Port{
		Name: p.name(), Number: int(p.id) + 1, Role: p.tree.Role().String(), State: api.StateDiscarding,
		Edge: p.tree.Edge(), Protocol: "rstp", Cost: p.cost(), MTU: p.device.MTU,
		PVID: int(p.settings.PVID), Tagged: p.settings.Tagged.String(), StateChanges: p.stateChanges, NeighborLosses: p.neighborLosses,
	}
	d.Kind, d.Reason = p.kind()
	switch p.mode {
	case forward.Learning:
		d.State = api.StateLearning
	case forward.Cross:
		d.State = api.StateCross
	case forward.Bare, forward.Tree, forward.Mirror:
		d.State = api.StateForwarding
	case forward.Closed:
	}
	if p.medium != nil {
		d.Medium = p.device.Name
	} else if d.Kind == api.KindMedium {
		d.State = api.StateForwarding
	}
	if p.tree.SpeaksSTP() {
		d.Protocol = "stp"
	}
	if p.link != nil {
		d.Neighbor, d.MTU = p.link.peer.Name, p.link.prober.MTU()
	}
	return d
}

func (p *port) kind() (kind api.PortKind, reason string) {
	switch {
	case p.state == neighbor.Down:
		return api.KindDown, ""
	case p.isMedium():
		return api.KindMedium, ""
	case p.isMirror():
		return api.KindMirror, ""
	case p.guarded:
		return api.KindClosed, "bpdu guard"
	case p.link != nil && p.link.boundary:
		return api.KindBoundary, ""
	case p.link != nil:
		return api.KindCore, ""
	case p.tree.LoopGuarded():
		return api.KindAccess, "loop guard"
	case p.tree.RootGuarded():
		return api.KindAccess, "root guard"
	case p.state == neighbor.Access:
		return api.KindAccess, ""
	case p.state == neighbor.Plain:
		return api.KindAccess, "shared with others"
	case p.state == neighbor.Listening:
		return api.KindClosed, "listening"
	case p.state == neighbor.Silent:
		return api.KindClosed, "silent"
	case p.state == neighbor.OneWay:
		return api.KindClosed, "one-way"
	default:
		return api.KindClosed, "duplicate ID"
	}
}

func (p *port) describePeer(peer *neighbor.Peer, b *Bridge) api.Neighbor {
	n := api.Neighbor{
		Port: p.device.Name, Name: peer.Name, ID: peer.Bridge, RemotePort: peer.PortName, Link: "blocked",
		Cost: p.cost(), MTU: int(peer.MTU), UpSeconds: int64(b.now.Sub(peer.Since()) / time.Second),
	}
	switch {
	case !peer.Proven():
		n.Link = "one-way"
	case p.state == neighbor.Plain:
		n.Link = "plain"
	case p.link != nil:
		n.MTU = p.link.prober.MTU()
		n.Link = cmp.Or(map[forward.Mode]string{forward.Tree: "tree", forward.Cross: "cross", forward.Bare: "boundary"}[p.mode], n.Link)
	}
	return n
}
