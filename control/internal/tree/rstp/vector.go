package rstp

import (
	"cmp"
	"math"

	"bridged/internal/frame/wire"
)

// Place is how far a bridge is from the root. As within an MSTP region, inner links add nothing to the outer cost.
type Place struct {
	Root      wire.BridgeID
	OuterCost uint32
	Inner     wire.InnerPath
}

// Compare is negative if p is the better place.
func (p Place) Compare(other Place) int {
	return cmp.Or(p.compareOuter(other), cmp.Compare(p.Inner.Gateway, other.Inner.Gateway), cmp.Compare(p.Inner.Cost, other.Inner.Cost))
}

func (p Place) compareOuter(other Place) int {
	return cmp.Or(cmp.Compare(p.Root, other.Root), cmp.Compare(p.OuterCost, other.OuterCost))
}

// Cost is the sum of the outer and the inner cost.
func (p Place) Cost() uint32 { return addCost(p.OuterCost, p.Inner.Cost) }

func addCost(a, b uint32) uint32 { return uint32(min(uint64(a)+uint64(b), math.MaxUint32)) }

// vector is a priority vector. That of a port has an inner path only on an inner link. Elsewhere the
// roles must follow from the four fields of a BPDU alone, or both ends could claim to be designated.
type vector struct {
	Place
	sender wire.TreePort
}

func (v vector) compare(other vector) int {
	return cmp.Or(v.Compare(other.Place), v.sender.Compare(other.sender))
}

// outer returns the fields that a BPDU has.
func (v vector) outer() wire.Vector {
	return wire.Vector{Root: v.Root, Cost: v.OuterCost, Bridge: v.sender.Bridge, Port: v.sender.Port}
}

// message is a BPDU, with what a core link adds to it.
type message struct {
	wire.BPDU
	inner wire.InnerPath
	hops  uint8
}

func (m *message) vector() vector {
	return vector{Place: Place{Root: m.Root, OuterCost: m.Cost, Inner: m.inner}, sender: m.Sender()}
}

func (m *message) times() times { return times{Times: m.Times, hops: m.hops} }
