package wires

import (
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

func (p *Port) neighborAt(nic ether.Addr) *Port {
	if i := slices.IndexFunc(p.neighbors, func(n *Port) bool { return n.remote == nic }); i >= 0 {
		return p.neighbors[i]
	}
	return nil
}

// addressee returns the port that a message on a medium is for, or nil.
func (w *Part) addressee(medium *Port, envelope *wire.Envelope) (*Port, forward.Reason) {
	p := medium.neighborAt(envelope.Source)
	refusal := forward.NoDrop
	if p == nil && envelope.Kind == wire.KindHello {
		p, refusal = w.admitNeighbor(medium, envelope)
	}
	if p == nil || envelope.Receiver != medium.device.Address {
		return nil, refusal
	}
	p.heardAt = w.facts.Now
	return p, forward.NoDrop
}

// admitNeighbor makes a port for the sender of a hello, or returns nil.
func (w *Part) admitNeighbor(medium *Port, envelope *wire.Envelope) (*Port, forward.Reason) {
	hello, err := wire.ParseHello(envelope.Body)
	if err != nil {
		return nil, forward.Malformed
	}
	isNew, refusal := medium.wire.Screen(w.facts.Now, envelope, &hello)
	if !isNew || hello.Hold == 0 {
		return nil, refusal
	}
	id, found := w.freeID()
	if !found || len(medium.neighbors) == maxNeighbors {
		return nil, forward.TableFull
	}
	p := w.addPort(id)
	p.medium = medium
	p.remote = envelope.Source
	p.heardAt = w.facts.Now
	medium.neighbors = append(medium.neighbors, p)
	w.SetPort(id, medium.device)
	return p, forward.NoDrop
}

// dropNeighbors removes the ports of a medium that match.
func (w *Part) dropNeighbors(medium *Port, match func(*Port) bool) {
	for _, p := range medium.neighbors {
		if match(p) {
			w.RemovePort(p.id)
		}
	}
	medium.neighbors = slices.DeleteFunc(medium.neighbors, func(p *Port) bool { return w.Port(p.id) != p })
}

func (w *Part) isOutOfRange(p *Port) bool { return w.facts.Now.Sub(p.heardAt) > neighborMemory }

func everyPort(*Port) bool { return true }
