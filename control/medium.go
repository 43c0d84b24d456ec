package control

import (
	"fmt"
	"slices"
	"time"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// On a shared medium the port itself only sends beacons. Each neighbour that it
// hears gets a port of its own, with its own hellos, link and place in the tree.

const (
	maxNeighbors = 32
	// neighborMemory is how long a neighbour that is out of range keeps its port.
	neighborMemory = 15 * time.Second
)

// ReservePort returns an ID for SetPort that nothing else will take until FreePort.
func (b *Bridge) ReservePort() (forward.PortID, bool) {
	for id := range forward.PortID(forward.MaxPorts) {
		if b.port(id) == nil && !b.reserved[id] {
			b.reserved[id] = true
			return id, true
		}
	}
	return forward.NoPort, false
}

// FreePort ends a reservation.
func (b *Bridge) FreePort(id forward.PortID) { delete(b.reserved, id) }

func (p *port) isMedium() bool { return p.settings.Shared && p.medium == nil }

// name tells the ports of a medium apart by their neighbours.
func (p *port) name() string {
	switch {
	case p.medium == nil:
		return p.device.Name
	case p.link != nil:
		return fmt.Sprintf("%s/%s", p.device.Name, p.link.peer.Name)
	default:
		return fmt.Sprintf("%s/%v", p.device.Name, p.remote)
	}
}

// deviceID is the port that the dataplane knows.
func (p *port) deviceID() forward.PortID {
	if p.medium != nil {
		return p.medium.id
	}
	return p.id
}

func (p *port) neighborAt(nic ether.Addr) *port {
	if i := slices.IndexFunc(p.neighbors, func(n *port) bool { return n.remote == nic }); i >= 0 {
		return p.neighbors[i]
	}
	return nil
}

// addressee returns the port that a message on a medium is for, or nil. A hello
// from a new NIC makes one.
func (b *Bridge) addressee(medium *port, envelope *wire.Envelope) (*port, forward.Reason) {
	p := medium.neighborAt(envelope.Source)
	if envelope.Receiver == medium.device.Address && p != nil {
		p.heardAt = b.now
		return p, forward.NoDrop
	}
	if p != nil || envelope.Kind != wire.KindHello {
		return nil, forward.NoDrop
	}
	hello, err := wire.ParseHello(envelope.Body)
	if err != nil {
		return nil, forward.Malformed
	}
	if isNew, refusal := medium.wire.Screen(b.now, envelope, &hello); !isNew || hello.Hold == 0 {
		return nil, refusal
	}
	id, found := b.ReservePort()
	if b.FreePort(id); !found || len(medium.neighbors) == maxNeighbors {
		return nil, forward.TableFull
	}
	p = b.addPort(id)
	p.medium, p.remote, p.heardAt, medium.neighbors = medium, envelope.Source, b.now, append(medium.neighbors, p)
	b.SetPort(id, medium.device)
	return b.addressee(medium, envelope)
}

// dropNeighbors removes the ports of a medium that match.
func (b *Bridge) dropNeighbors(medium *port, match func(*port) bool) {
	medium.neighbors = slices.DeleteFunc(medium.neighbors, func(p *port) bool {
		if match(p) {
			b.RemovePort(p.id)
		}
		return b.port(p.id) != p
	})
}

func everyPort(*port) bool { return true }
