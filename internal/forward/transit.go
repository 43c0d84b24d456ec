package forward

import (
	"errors"

	"bridged/fdb"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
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
		if port.Neighbor != 0 || port.Undecided {
			return PortClosed // a link that is just becoming a boundary, or starting over
		}
		return WrappedOnAccess
	}
	payload, err := v.Header.Parse(in.Bytes)
	switch {
	case err != nil:
		return ReasonOf(err)
	case ether.Source(in.Bytes) != port.Neighbor:
		return NotNeighbor
	}
	return t.decideHeader(stations, in, port, payload, v)
}

// decideHeader goes on once v.Header is read, from either form of a frame.
func (t *Table) decideHeader(stations *fdb.Table, in *Arrival, port *Port, payload []byte, v *Verdict) Reason {
	h := &v.Header
	v.Payload = payload
	v.FromNeighbor = true
	v.Link = in.Port
	switch {
	case h.Kind == wire.KindSounding:
		v.Notice = NoticeSounding
		return NoDrop
	case h.Kind == wire.KindPlain && port.Mode == Bare:
		return t.arrive(stations, in, v)
	case !port.Mode.Wraps() || h.Kind == wire.KindPlain:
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
		if len(t.BarePorts) == 0 && !t.Samples && h.Kind == wire.KindData {
			return v.orNoPorts()
		}
	case h.Egress != t.Self:
		return t.route(t.Members[h.Egress], in.Port, v)
	}
	return t.arrive(stations, in, v)
}

// arrive takes a payload that is for this bridge, whether or not it also goes on.
func (t *Table) arrive(stations *fdb.Table, in *Arrival, v *Verdict) Reason {
	if v.Header.Flags&wire.FlagPiece != 0 {
		v.Reassemble = true
		return NoDrop
	}
	if refusal := t.Unwrap(stations, in, v.Payload, v); len(v.Wrapped) == 0 {
		return refusal
	}
	return NoDrop
}

// Join replaces the piece in v with its whole frame, which then takes the ways of that piece.
func (t *Table) Join(stations *fdb.Table, in *Arrival, whole []byte, v *Verdict) {
	v.Header.Flags &^= wire.FlagPiece
	v.Header.Piece = wire.Piece{}
	v.Payload = whole
	if v.Reassemble {
		v.Reassemble = false
		v.Drop = t.arrive(stations, in, v)
	}
}

// Unwrap adds to v the fate of a whole payload that has reached its egress
// behind v.Header, and returns a reason if it ends here unused.
func (t *Table) Unwrap(stations *fdb.Table, in *Arrival, payload []byte, v *Verdict) Reason {
	h := &v.Header
	switch {
	case h.Kind.CarriesFrame() && len(payload) >= ether.HeaderLen:
		return t.unwrapData(stations, in, payload, v)
	case h.Kind == wire.KindPlain && len(payload) >= ether.HeaderLen:
		v.Class = h.Class
		return t.decideBare(stations, &Arrival{Port: v.Link, Bytes: payload, Offload: h.Offload, Now: in.Now, Waited: in.Waited}, &t.Ports[v.Link], v)
	case h.Kind == wire.KindForget && len(payload) >= ether.AddrLen:
		sender := uint64(h.Ingress)
		stations.Remove(stationKey(h.Class, ether.ReadAddr(payload)), func(at fdb.Location) bool { return at.IsRemote() && at.Bridge() == sender })
		return NoDrop
	case h.Kind == wire.KindTrace:
		return NoDrop
	case h.Kind <= wire.KindPlain:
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
	v.Class = h.Class
	if destination == ether.Broadcast && t.takesProbe(frame, v) {
		return NoDrop
	}
	if h.Kind == wire.KindData {
		if refusal := t.learnRemote(stations, in, frame, v); refusal != NoDrop {
			return refusal
		}
	}
	v.Frame = frame
	v.Offload = h.Offload
	if station := stationKey(h.Class, destination); !destination.IsGroup() {
		// A flood reaches the station wherever it has gone, so it is neither held nor tunnelled.
		switch at, known := stations.Lookup(station); {
		case !known || h.Way == wire.WayFlood && (at.IsAway() || at.IsRemote()):
		case at.IsAway():
			return v.hold(station, at)
		case at.IsRemote():
			if t.Members[ether.Addr(at.Bridge())] != nil && h.Kind != wire.KindLastTunnelled {
				v.Notice = NoticeTunnelled
				v.Station = station
				return t.tunnel(at, v)
			}
		case t.holds(at, h.Class):
			v.Reserved = h.Way == wire.WayReserved
			return t.deliverUnwrapped(PortID(at.Port()), v)
		}
	}
	refusal := t.floodBare(t.origin(h), h.Flags&wire.FlagIsolated != 0, v)
	if ingress := t.Members[h.Ingress]; h.Way != wire.WayFlood && ingress != nil {
		v.Payload = frame[:ether.AddrLen]
		*h = wire.Header{Kind: wire.KindForget, Ingress: t.Self, Egress: h.Ingress, Island: t.Island, HopLimit: hopLimit, Class: ether.MakeTCI(7, h.Class.VLAN())}
		t.launch(ingress, nil, v)
	}
	return refusal
}
