package forward

import (
	"bridged/internal/base/scramble"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Origin is the bridge and the port by which a frame has entered the island. Unlike its address, a host cannot choose it.
type Origin uint64

// behindBox sets the hosts behind a local port apart from the box, in a Source. It is in no port's number.
const behindBox Origin = 1 << 15

// MakeOrigin joins the two parts.
func MakeOrigin(bridge ether.Addr, port PortID) Origin { return Origin(bridge)<<16 | Origin(port) }

// OriginOf reads a wrapped frame's.
func OriginOf(h *wire.Header) Origin { return MakeOrigin(h.Ingress, PortID(h.SourcePort)) }

// Bridge returns the bridge's ID.
func (o Origin) Bridge() ether.Addr { return ether.Addr(o >> 16) }

// Port returns the port at that bridge.
func (o Origin) Port() PortID { return PortID(o &^ behindBox) }

// Slot picks one of some places in a table. The ports of one bridge get places in a row, and so share none while there are enough.
func (o Origin) Slot(slots int) int {
	place := scramble.Mix(uint64(o.Bridge())) + uint64(o.Port())
	if o&behindBox != 0 {
		place += uint64(slots / 2)
	}
	return int(place % uint64(slots))
}

// Origin is that of the verdict's frame.
func (v *Verdict) Origin(t *Table) Origin {
	if v.FromNeighbor && v.Header.Kind.CarriesFrame() {
		return OriginOf(&v.Header)
	}
	return MakeOrigin(t.Self, v.Link)
}
