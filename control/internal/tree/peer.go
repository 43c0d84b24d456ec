package tree

import (
	"cmp"
	"math"

	"bridged/control/internal/wires"
	"bridged/internal/frame/wire"
)

// Peer is what the last BPDU on a plain port has told of its sender.
type Peer struct {
	// TreePort is zero if no BPDU has named one.
	wire.TreePort
	// IsClassic is set if it speaks 802.1D-1998.
	IsClassic bool
	// Blocks is set if that port is closed for a better way to the root.
	Blocks bool
	// Cost is that port's own if it is a root port, and zero if it has not told.
	Cost uint32
	// Root and RootCost are the way to the root that its bridge has.
	Root     wire.BridgeID
	RootCost uint32
}

// Peer returns the port that a plain port has heard last.
func (v *View) Peer(p *wires.Port) Peer { return v.ports.Of(p).peer }

// CostBeyond is the root path cost that the peer has by way of a port. One that has not told is taken to give the cable the same cost.
func (v *View) CostBeyond(p *wires.Port) uint32 {
	return uint32(min(uint64(v.Place().OuterCost)+uint64(cmp.Or(v.Peer(p).Cost, p.Cost())), math.MaxUint32))
}

// HasHeardBPDU reports whether any has arrived since the port got its carrier, even one that it has refused.
func (v *View) HasHeardBPDU(p *wires.Port) bool { return v.ports.Of(p).hasHeardBPDU }

func (t *Part) notePeer(p *wires.Port, bpdu *wire.BPDU) {
	own := t.ports.Of(p)
	peer := Peer{TreePort: bpdu.Sender(), Root: bpdu.Root, RootCost: bpdu.Cost, IsClassic: bpdu.Type != wire.BPDURapid}
	place := t.Place()
	hasSameRoot := bpdu.Root == place.Root
	switch {
	case bpdu.Type == wire.BPDUNotice:
		peer.TreePort = own.peer.TreePort // it names no sender, and comes only from a root port
	case bpdu.Type == wire.BPDUConfig:
		// Classic STP falls silent in either role, but tells of its own way to the root first.
		peer.Blocks = hasSameRoot && uint64(bpdu.Cost) < uint64(place.OuterCost)+uint64(p.Cost())
	case bpdu.Flags.Role() == wire.BPDUAlternate:
		peer.Blocks = true
	case bpdu.Flags.Role() == wire.BPDUDesignated:
		peer.Cost = math.MaxUint32 // it takes no way from here
	case bpdu.Flags.Role() == wire.BPDURoot && hasSameRoot && bpdu.Cost > place.OuterCost:
		peer.Cost = bpdu.Cost - place.OuterCost
	}
	t.changed = t.changed || peer != own.peer
	own.peer = peer
	own.hasHeardBPDU = true
}
