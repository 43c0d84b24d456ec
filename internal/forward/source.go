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

// Source says whose share of a busy link or worker a frame uses. It is the frame's Origin, except that
// the box and the others behind its local port are two.
type Source struct {
	// Origin has behindBox in its port for those others.
	Origin Origin
	// Lane divides that share: by the frame's source address at its first bridge, and by its flow
	// at later ones, where the piece of a frame shows no address.
	Lane uint8
	// Slot takes the place of both in the kernel's queues, which have one level. It is below netdev.QdiscSlots.
	Slot uint16
}

// The slots are in three ranges, so that no number of addresses or bridges takes the slots of this bridge's edge ports.
const (
	edgeSlots    = 256
	stationSlots = 256
	remoteSlots  = 512

	lanes = 32
)

// SourceOf takes a frame that its verdict sends on. The arrival is empty for one that Release has decided.
func (t *Table) SourceOf(in *Arrival, v *Verdict) Source {
	h := &v.Header
	port := t.Port(in.Port)
	switch isReleased := in.Bytes == nil; {
	case isReleased && h.Ingress == t.Self && len(v.Frame) >= ether.HeaderLen:
		return t.localSource(PortID(h.SourcePort), ether.Source(v.Frame))
	case !isReleased && !port.Core && !port.Medium:
		return t.localSource(in.Port, ether.Source(in.Bytes))
	case h.Kind == wire.KindPlain:
		return remoteSource(MakeOrigin(t.Self, v.Link), 0)
	case h.Kind == wire.KindForget: // which has taken the place of the frame's own header
		return remoteSource(MakeOrigin(h.Egress, NoPort), 0)
	case h.Flags&wire.FlagBehindBox != 0:
		return remoteSource(OriginOf(h)|behindBox, h.Flow)
	default:
		return remoteSource(OriginOf(h), h.Flow)
	}
}

func (t *Table) localSource(id PortID, station ether.Addr) Source {
	port := t.Port(id)
	s := Source{Origin: MakeOrigin(t.Self, id), Lane: uint8(scramble.Mix(uint64(station))>>56) % lanes, Slot: uint16(id) % edgeSlots}
	isBehindBox := port.isBehindBox(station)
	if isBehindBox {
		s.Origin |= behindBox
	}
	// Behind these there are surely several hosts, which must not wait for each other.
	if isBehindBox || !port.Edge && station != port.BoxAddress {
		s.Slot = edgeSlots + (uint16(id)*lanes+uint16(s.Lane))%stationSlots
	}
	return s
}

func remoteSource(origin Origin, flow uint8) Source {
	return Source{Origin: origin, Lane: flow % lanes, Slot: uint16(edgeSlots + stationSlots + origin.Slot(remoteSlots))}
}

func (p *Port) isBehindBox(station ether.Addr) bool {
	return p.BoxAddress != 0 && station != p.BoxAddress
}
