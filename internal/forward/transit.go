package forward

import (
	"errors"

	"bridged/fdb"
	"bridged/internal/ether"
	"bridged/internal/wire"
)

// ReasonOf names the drop for a parser's error.
func ReasonOf(err error) Reason {
	if errors.Is(err, wire.ErrVersion) {
		return UnknownVersion
	}
	return Malformed
}

// decideWrapped handles a frame from another member.
func (t *Table) decideWrapped(stations *fdb.Table, in *Arrival, port *Port, v *Verdict) Reason {
	if !port.Core {
		if port.Mode == Closed && port.Neighbor != 0 {
			return PortClosed
		}
		return WrappedOnAccess
	}
	h := &v.Header
	payload, err := h.Parse(in.Bytes)
	switch {
	case err != nil:
		return ReasonOf(err)
	case ether.Source(in.Bytes) != port.Neighbor:
		return NotNeighbor
	}
	v.Payload, v.FromNeighbor = payload, true
	switch {
	case !port.Mode.Wraps():
		return PortClosed
	case h.Island != t.Island:
		return OtherIsland
	case h.HopLimit == 0:
		return HopLimit
	}
	h.HopLimit--
	switch {
	case h.Way == wire.WayFlood:
		if ingress := t.Members[h.Ingress]; ingress == nil || ingress.Tree.Port != in.Port {
			return WrongTreePort
		}
		for _, id := range t.TreePorts {
			if id != in.Port {
				v.Wrapped = append(v.Wrapped, id)
			}
		}
		if len(t.BarePorts) == 0 && h.Kind == wire.KindData {
			return v.orNoPorts()
		}
	case h.Egress != t.Self:
		return t.route(t.Members[h.Egress], in.Port, v)
	}
	if h.Flags&wire.FlagPiece != 0 {
		v.Reassemble = true
		return NoDrop
	}
	if refusal := t.Unwrap(stations, in, payload, v); len(v.Wrapped) == 0 {
		return refusal
	}
	return NoDrop
}

// Unwrap adds to v the fate of a whole payload that has reached its egress
// behind v.Header, and returns a reason if it ends here unused.
func (t *Table) Unwrap(stations *fdb.Table, in *Arrival, payload []byte, v *Verdict) Reason {
	h := &v.Header
	switch {
	case h.Kind == wire.KindData && len(payload) >= ether.HeaderLen:
		return t.unwrapData(stations, in, payload, v)
	case h.Kind == wire.KindForget && len(payload) >= ether.AddrLen:
		sender := uint64(h.Ingress)
		stations.Remove(stationKey(h.Class, ether.ReadAddr(payload)), func(at fdb.Location) bool { return at.IsRemote() && at.Bridge() == sender })
		return NoDrop
	case h.Kind == wire.KindData || h.Kind == wire.KindForget:
		return Malformed
	default:
		return UnknownVersion
	}
}

func (t *Table) unwrapData(stations *fdb.Table, in *Arrival, frame []byte, v *Verdict) Reason {
	h := &v.Header
	destination, source := ether.Destination(frame), ether.Source(frame)
	if !source.IsStation() || destination.IsLinkLocal() && wire.IsControl(frame) {
		return Malformed // no ingress wraps these
	}
	stations.Learn(stationKey(h.Class, source), fdb.Remote(uint64(h.Ingress), h.SourcePort, h.Flags&wire.FlagEdge != 0), in.Now.Seconds(), 0)
	v.Frame, v.Offload, v.Class = frame, h.Offload, h.Class
	isolated := h.Flags&wire.FlagIsolated != 0
	if !destination.IsGroup() {
		if at, known := stations.Lookup(stationKey(h.Class, destination)); known && !at.IsRemote() && t.holds(at, h.Class) {
			return t.deliver(PortID(at.Port()), isolated, v)
		}
	}
	t.floodBare(NoPort, isolated, v)
	refusal := NoDrop
	if len(v.Bare) == 0 {
		refusal = NoPorts
	}
	if ingress := t.Members[h.Ingress]; h.Way != wire.WayFlood && ingress != nil {
		v.Payload = frame[:ether.AddrLen]
		*h = wire.Header{Kind: wire.KindForget, Ingress: t.Self, Egress: h.Ingress, Island: t.Island, HopLimit: hopLimit, Class: ether.MakeTCI(7, h.Class.VLAN())}
		t.launch(ingress, v)
	}
	return refusal
}
