package control

import (
	"slices"

	"bridged/control/internal/island/address"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/config"
	"bridged/internal/forward"
)

// derive works out island, links, routes and table from the protocols' state.
func (b *Bridge) derive() {
	b.updatePlace()
	b.announce()
	b.updateRootTwin()
	for again := true; again; {
		again = false
		for p := range b.eachPort {
			again = b.updateMode(p) || again
		}
		b.tree.Run()
	}
	for p := range b.eachPort {
		b.resumePort(p)
		if p.tree.TakeFlush() {
			b.effects.flushPorts = append(b.effects.flushPorts, p.id)
		}
	}
	if b.originate(); b.staleRoutes || b.now >= b.overheard.ageAt {
		b.updateRoutes()
	}
	b.effects.flushRemote = b.effects.flushRemote || b.tree.Changes() != b.treeChanges
	b.effects.changed, b.staleAt = true, min(b.linkStateDeadline(), b.overheard.ageAt)
	b.stale, b.staleRoutes, b.treeSteps, b.treeChanges = false, false, b.tree.Steps(), b.tree.Changes()
	b.publish(b.buildTable())
}

// updateMode reports whether it has given the spanning tree more to do.
func (b *Bridge) updateMode(p *port) bool {
	old := p.mode
	switch {
	case p.link != nil:
		p.mode = b.updateLink(p)
	case p.isMirror() && p.device.Carrier:
		p.mode = forward.Mirror
	case p.tree.Forwarding():
		p.mode = forward.Bare
	case p.tree.Learning():
		p.mode = forward.Learning
	default:
		p.mode = forward.Closed
	}
	if old != p.mode {
		p.stateChanges++
	}
	if p.link == nil || old == p.mode || old != forward.Bare && p.mode != forward.Bare {
		return false
	}
	// A boundary that comes or goes moves stations although the tree stands.
	p.tree.ReceiveChange()
	b.effects.flushPorts = append(b.effects.flushPorts, p.id)
	return true
}

func (b *Bridge) buildTable() *forward.Table {
	epoch, s := b.place.Epoch(), b.settings
	t := &forward.Table{
		Self: b.identity.ID, Island: epoch.Island(), Epoch: uint8(epoch.Number), Node: b.place.Node(),
		Parent: forward.NoPort, Ports: make([]forward.Port, len(b.ports)), Members: b.members,
		ShortPaths: s.ShortPaths, TreeHops: s.TreeHops, LinkLocal: s.LinkLocal,
		Spread: s.Spread, PathSets: uint8(s.PathSets), Digest: b.paths.graph.Digest,
	}
	if s.Snooping {
		t.Multicast = b.groups.Table()
	}
	if b.place.Standing() == address.Member {
		t.Parent, t.Depth = b.parent().id, b.place.Depth()
	}
	for _, id := range b.place.Links() {
		child := forward.NoPort
		if id >= 0 && forward.PortID(id) != t.Parent {
			child = forward.PortID(id)
		}
		t.Children = append(t.Children, child)
	}
	for p := range b.eachPort {
		t.Ports[p.id] = p.entry()
		switch p.mode {
		case forward.Bare:
			t.BarePorts = append(t.BarePorts, p.id)
		case forward.Tree:
			t.TreePorts = append(t.TreePorts, p.id)
		default:
		}
	}
	b.addMirrors(t)
	b.addReservedPaths(t)
	return t
}

func (p *port) entry() forward.Port {
	s := &p.settings
	entry := forward.Port{Mode: p.mode, Carrier: p.device.Carrier, Device: p.deviceID(), Shared: p.medium != nil, Address: p.device.Address, Rate: s.Rate, MTU: p.device.MTU}
	switch {
	case p.isMedium():
		entry.Core, entry.Medium = true, true
	case p.link != nil:
		// A boundary is inside the one switch, so it carries every VLAN and group.
		entry.Core, entry.Neighbor, entry.TakesAllGroups = !p.link.boundary || entry.Shared, p.link.peer.Address, true
		entry.MTU, entry.Descends = p.link.prober.MTU(), p.link.use.up
	case p.state == neighbor.Silent:
		entry.Core, entry.Neighbor = true, p.wire.PartnerAddress()
	default:
		entry.Undecided = p.state == neighbor.Down || p.state == neighbor.Listening || p.state == neighbor.OneWay
		entry.Edge, entry.Isolated, entry.PCP, entry.PVID, entry.Tagged = p.tree.Edge(), s.Isolated, s.PCP, s.PVID, s.Tagged
		entry.LearnLimit, entry.FloodLimit = s.LearnLimit, s.FloodLimit
		// Listeners behind another bridge move with the tree, without a word.
		entry.TakesAllGroups = s.MulticastRouter.Or(!entry.Edge)
	}
	return entry
}

func (b *Bridge) addMirrors(t *forward.Table) {
	for mirror := range b.eachPort {
		if mirror.mode != forward.Mirror {
			continue
		}
		for p := range b.eachPort {
			if !p.isMirror() && p.medium == nil && slices.ContainsFunc(mirror.settings.Mirror, func(pattern string) bool { return config.Match(pattern, p.device.Name) }) {
				t.Ports[p.id].Mirrored, t.Ports[p.id].MirroredTo = true, mirror.id
			}
		}
	}
}
