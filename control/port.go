package control

import (
	"cmp"

	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// unknownSpeed is assumed where a NIC reports none, in Mbit/s.
const unknownSpeed = 1000

type port struct {
	id       forward.PortID
	device   netdev.Device
	settings config.Port
	wire     *neighbor.Wire
	state    neighbor.State
	tree     *rstp.Port
	mode     forward.Mode

	// link is set while the port is a core link, and spent names the last one.
	link   *link
	spent  neighbor.Adjacency
	damper linkstate.Damper

	// A medium has neighbors. Each of those has its medium, and the remote NIC that it stands for.
	neighbors []*port
	medium    *port
	remote    ether.Addr
	// heardAt is when the last message with a receiver came. On a wire none should.
	heardAt mono.Time

	stateChanges, neighborLosses uint64

	// guarded is set once BPDU guard has closed the port.
	guarded bool
	// speaker sent the last BPDU. Two at a time make the LAN shared.
	speaker ether.Addr
	spokeAt mono.Time
	shared  bool
}

// SetPort adds a port, or follows a change of its interface.
func (b *Bridge) SetPort(id forward.PortID, device netdev.Device) {
	p := b.port(id)
	if p == nil {
		p = b.addPort(id)
	}
	old := p.device
	restarts := old.Name == "" || device.Carrier != old.Carrier || device.Address != old.Address || device.CarrierChanges != old.CarrierChanges
	if p.device = device; restarts {
		b.holdPort(p)
	}
	if b.applySettings(p); restarts {
		b.restart(p)
	}
	for _, n := range p.neighbors {
		b.SetPort(n.id, device)
	}
}

func (b *Bridge) addPort(id forward.PortID) *port {
	b.ports = append(b.ports, make([]*port, max(int(id)+1-len(b.ports), 0))...)
	b.ports[id] = &port{id: id, wire: neighbor.New(b.identity.Random), tree: b.tree.AddPort(uint16(id) + 1)}
	return b.ports[id]
}

// RemovePort takes a port out of the bridge, and says goodbye on it.
func (b *Bridge) RemovePort(id forward.PortID) {
	if p := b.port(id); p != nil {
		b.send(p, p.wire.Goodbye(wire.NotPlain))
		b.dropNeighbors(p, everyPort)
		if p.link != nil {
			b.reserving.node.RemoveLink(p.link.label)
		}
		b.holdPort(p)
		b.overheard.table.SetPath(int(id), nil)
		b.tree.RemovePort(p.tree)
		b.place.Release(int(id))
		b.groups.Forget(id)
		b.ports[id], b.stale, b.staleRoutes = nil, true, true
		b.effects.flushPorts = append(b.effects.flushPorts, id)
	}
}

func (b *Bridge) applySettings(p *port) {
	old := p.settings
	p.settings, _ = b.settings.Port(p.device.Name)
	if p.device.Local {
		p.settings.Role = config.RoleAccess
		p.settings.Edge = cmp.Or(p.settings.Edge, config.Yes)
	}
	if p.settings.Role == config.RoleAccess {
		b.send(p, p.wire.Goodbye(wire.PlainAccessRole))
	}
	local := neighbor.Local{
		Address: p.device.Address, Role: p.settings.Role, Keys: b.settings.Keys,
		Receiver: p.remote, Beacon: p.isMedium(), Edge: p.settings.Edge == config.Yes,
		Interval: b.settings.HelloInterval, Misses: b.settings.HelloMisses,
		Sender: wire.Sender{
			Bridge: b.identity.ID, Boot: b.identity.Boot, Name: b.settings.Name, PortName: p.device.Name,
			Cost: p.ownCost(), MTU: uint16(min(p.device.MTU, wire.MaxMTU)),
		},
	}
	p.wire.Local = local
	p.wire.Trigger()
	if p.settings.PVID != old.PVID || p.settings.Tagged.String() != old.Tagged.String() {
		b.effects.flushPorts = append(b.effects.flushPorts, p.id)
	}
	if p.settings.Role != old.Role || p.settings.Shared != old.Shared {
		b.dropNeighbors(p, everyPort)
		b.restart(p)
	}
	b.syncPort(p)
}

// restart begins a port's life anew, as when its carrier cycles.
func (b *Bridge) restart(p *port) {
	p.guarded, p.shared, p.speaker = false, false, 0
	p.wire.Restart(b.now, p.device.Carrier)
	p.tree.Configure(rstp.PortConfig{})
	b.syncPort(p)
}

// syncPort makes the link and the spanning tree follow the wire.
func (b *Bridge) syncPort(p *port) {
	b.stale = true
	partner := p.wire.Partner()
	if b.twin.refused {
		partner = nil
	}
	if p.link != nil && (partner != p.link.peer || partner.Adjacency() != p.link.adjacency) {
		if p.link.answered {
			p.damper.Lost(b.now)
			p.neighborLosses++
		}
		b.reserving.node.RemoveLink(p.link.label)
		p.spent, p.link, b.staleRoutes = p.link.adjacency, nil, true
		p.tree.Configure(rstp.PortConfig{})
	}
	switch {
	case p.link != nil || partner == nil:
	case partner.Adjacency() == p.spent:
		p.wire.Renew(b.now, partner) // the other end may not have started over
	default:
		p.link = &link{peer: partner, adjacency: partner.Adjacency(), pace: neighbor.Pace(), label: b.reserving.node.AddLink()}
	}
	p.state = p.wire.State()
	if p.link != nil {
		p.link.sender = partner.Sender
		b.reserving.node.SetReservable(p.link.label, p.reservable())
		p.link.prober.Limit(min(p.device.MTU, int(partner.MTU)))
	}
	p.tree.Configure(p.treeConfig())
}

func (p *port) treeConfig() rstp.PortConfig {
	s := &p.settings
	c := rstp.PortConfig{Priority: s.Priority, Cost: p.cost(), RootGuard: s.RootGuard}
	switch {
	case p.link != nil:
		c.Enabled, c.Core, c.PointToPoint = true, true, true
	case p.guarded || p.isMirror():
	case p.state == neighbor.Access || p.state == neighbor.Plain:
		shared := p.shared || p.device.HalfDuplex || p.wire.PlainCause() == wire.PlainSecondNeighbor
		c.Enabled, c.PointToPoint, c.LoopGuard = true, s.PointToPoint.Or(!shared), s.LoopGuard
		c.AdminEdge, c.AutoEdge = s.Edge == config.Yes && p.state == neighbor.Access, s.Edge != config.No
	}
	return c
}

func (p *port) isMirror() bool { return len(p.settings.Mirror) > 0 }

// number is the port's in RSTP and in the link state.
func (p *port) number() uint16 { return uint16(p.id) + 1 }

func (p *port) speed() int { return cmp.Or(p.device.Speed, unknownSpeed) }

// ownCost follows table 17-3 of 802.1D.
func (p *port) ownCost() uint32 {
	return cmp.Or(p.settings.Cost, uint32(max(20_000_000/p.speed(), 1)))
}

// cost is the higher of the two ends' on a core link.
func (p *port) cost() uint32 {
	if p.link != nil {
		return max(p.ownCost(), p.link.peer.Cost)
	}
	return p.ownCost()
}

func (p *port) deadline() mono.Time {
	if p.link != nil && p.link.answered {
		return min(p.wire.Deadline(), p.link.prober.Deadline(), p.link.tellAt())
	}
	return p.wire.Deadline()
}
