package control

import (
	"bridged/control/internal/reservations"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// Past is what the next daemon should know of a port, if its cable stays in place.
func (b *Bridge) Past(id forward.PortID) netdev.SavedPort {
	p := b.wires.Port(id)
	if p == nil {
		return netdev.SavedPort{}
	}
	past := b.pastPeer(p)
	past.Guard = b.tree.Guard(p)
	past.Loop = b.loops.Past(p)
	if _, hasYielded := b.island.Twin(); hasYielded {
		past.TwinID = b.facts.ID
	}
	return past
}

func (b *Bridge) pastPeer(p *wires.Port) netdev.SavedPort {
	switch {
	case p.Wire().WasCore():
		return netdev.SavedPort{Peer: netdev.AnotherDaemon, DaemonNIC: p.Wire().PartnerAddress()}
	case p.Wire().HadUnfitDaemon():
		return netdev.SavedPort{Peer: netdev.UnfitDaemon}
	case p.State() != neighbor.Access:
		return netdev.SavedPort{}
	case b.tree.ExpectsHosts(p) || b.island.IsOpenEdge(p):
		return netdev.SavedPort{Peer: netdev.OnlyHosts}
	default:
		return b.pastWithSwitch(p)
	}
}

func (b *Bridge) pastWithSwitch(p *wires.Port) netdev.SavedPort {
	if bpdu, leadsToRoot := b.tree.RootBPDU(p); leadsToRoot {
		return netdev.SavedPort{Peer: netdev.AnotherSwitch, RootBPDU: bpdu.Frame(p.Device().Address)}
	}
	if b.tree.Port(p).Forwarding() && !b.tree.Port(p).Edge() {
		return netdev.SavedPort{Peer: netdev.AnotherSwitch}
	}
	return netdev.SavedPort{}
}

// Recall keeps a port that has just been set closed for whatever did so before, and spares any other most of
// its waiting. One that had only hosts still stays closed while it asks the wire for bridges and for a loop.
func (b *Bridge) Recall(id forward.PortID, past netdev.SavedPort) {
	p := b.wires.Port(id)
	if p == nil {
		return
	}
	if _, hasYielded := b.island.Twin(); past.TwinID == b.facts.ID && !hasYielded {
		b.island.RecallTwin()
		b.wires.RefuseLinks(true)
	}
	b.wires.Recall(p, past)
	b.followWires()
	b.tree.RecallGuard(p, past.Guard)
	b.loops.Recall(p, past.Loop)
	if past.Peer == netdev.OnlyHosts && b.tree.ExpectHosts(p) {
		b.loops.Check(p)
	}
	if bpdu, err := wire.ParseBPDU(past.RootBPDU); err == nil {
		b.tree.RecallRoot(p, bpdu)
	}
}

// Neighbors lists those that the next daemon should expect: the present ones, and those that are missed.
func (b *Bridge) Neighbors() (neighbors []netdev.Neighbor) {
	for _, missed := range b.wires.Missed() {
		neighbors = append(neighbors, missed.Neighbor)
	}
	for p := range b.wires.CorePorts {
		if p.Link().Answered() {
			neighbors = append(neighbors, p.Neighbor())
		}
	}
	return neighbors
}

// ExpectNeighbors has the last daemon's neighbours missed until they answer. It comes before the first port.
func (b *Bridge) ExpectNeighbors(neighbors []netdev.Neighbor) {
	for _, expected := range neighbors {
		b.wires.Missing.Add(expected)
	}
	b.wires.Missing.DismissUnwanted()
}

// CommandedReservation is one that a command has made, which the next daemon is to restore.
type CommandedReservation = reservations.Commanded
