package forward

import (
	"bridged/fdb"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// learn records a frame's source, notes in v a move that the control plane must
// hear of, and reports whether the port's limit lets the station in.
func (v *Verdict) learn(stations *fdb.Table, in *Arrival, station fdb.Key, at fdb.Location, limit int) bool {
	if in.IsDryRun {
		v.dryRunLearn(stations, station, at)
		return true
	}
	heard := stations.Learn(station, at, in.Now.Seconds(), limit)
	if heard.Before.IsAway() || heard.Changed && !at.IsRemote() {
		v.Moved = true
		v.Move = Move{Station: station, At: at, Heard: heard, When: in.Now}
	}
	v.Displaced = heard.WasKnown && !at.IsRemote() && !heard.Before.IsAway()
	return !heard.OverLimit
}

// An announcement may still be on its way when another uplink opens, or when its island joins this one. So it never says
// where its station is. A member's goes no further, and another island's only makes the station unknown.

// learnRemote takes the source of a frame from another member, and returns a reason if the frame ends here.
func (t *Table) learnRemote(stations *fdb.Table, in *Arrival, frame []byte, v *Verdict) Reason {
	h := &v.Header
	station := stationKey(h.Class, ether.Source(frame))
	onEdge := h.Flags&wire.FlagEdge != 0
	var home ether.Addr
	if ether.Destination(frame) == ether.Broadcast {
		home = wire.AnnouncedBy(frame)
	}
	switch {
	case home != 0 && t.isMember(home):
		return Duplicate
	case home != 0 && !onEdge:
		forget(stations, station)
	default:
		v.learn(stations, in, station, fdb.Remote(uint64(h.Ingress), h.SourcePort, onEdge), 0)
	}
	return NoDrop
}

// noticeAnnouncement comes before the frame's source is learned.
func (v *Verdict) noticeAnnouncement(stations *fdb.Table, in *Arrival, station fdb.Key) {
	if kind, _ := ether.Network(in.Bytes); kind == ether.TypeRARP && wire.AnnouncedBy(in.Bytes) == 0 {
		before, known := stations.Lookup(station)
		v.Notice = NoticeAnnounced
		v.Move = Move{Station: station, At: fdb.Local(uint16(in.Port)), Heard: fdb.Outcome{Before: before, WasKnown: known}, When: in.Now}
	}
}

// unlearn takes the place of learn on a port that does not. A station that was known elsewhere must now be flooded to.
func (v *Verdict) unlearn(stations *fdb.Table, in *Arrival, station fdb.Key) {
	if in.IsDryRun {
		v.dryRunLearn(stations, station, fdb.Local(uint16(in.Port)))
		return
	}
	v.Displaced = forget(stations, station)
}

// forget removes a station that was learned, and reports whether there was one.
func forget(stations *fdb.Table, station fdb.Key) bool {
	isLearned := func(at fdb.Location) bool { return !at.IsStatic() && !at.IsAway() }
	at, known := stations.Lookup(station)
	if !known || !isLearned(at) {
		return false
	}
	stations.Remove(station, isLearned)
	return true
}

// hold passes v.Frame, behind v.Header, up to wait for its station, which is away from a place.
func (v *Verdict) hold(station fdb.Key, away fdb.Location) Reason {
	v.Notice = NoticeAway
	v.Station = station
	v.out = PortID(away.Port())
	return NoDrop
}

// tunnel sends v.Frame on to the bridge where its station has gone. It keeps its
// ingress, but its kind tells everyone that it has not come straight from there.
func (t *Table) tunnel(to fdb.Location, v *Verdict) Reason {
	h := &v.Header
	egress := t.Members[ether.Addr(to.Bridge())]
	if egress == nil || h.Kind == wire.KindLastTunnelled {
		return NoRoute
	}
	h.Kind = max(h.Kind+1, wire.KindTunnelled)
	h.Egress = ether.Addr(to.Bridge())
	h.Island = t.Island
	h.HopLimit = hopLimit
	h.Flags &^= wire.FlagPiece | wire.FlagPath | wire.FlagLeftTree
	v.Payload = v.Frame
	return t.launch(egress, nil, v)
}

// Release fills v with the fate of a frame that was held, a probe or a query.
func (t *Table) Release(held *Outgoing, v *Verdict) {
	v.Reset()
	v.Header = held.Header
	v.Frame = held.Bytes
	v.Offload = held.Header.Offload
	v.Class = held.Header.Class
	switch egress := t.Members[v.Header.Egress]; {
	case held.Notice == NoticeMulticast:
		v.Drop = t.floodOwn(v)
	case v.Header.Kind == wire.KindTrace && egress == nil:
		v.Drop = NoRoute
	case v.Header.Kind == wire.KindTrace:
		v.Payload = held.Bytes
		v.Drop = t.launch(egress, t.StreamOf(held.Flow, held.To), v)
	case held.To.IsRemote():
		v.Drop = t.tunnel(held.To, v)
	default:
		v.Drop = t.deliverUnwrapped(PortID(held.To.Port()), v)
	}
}

// origin is the port by which a wrapped frame entered the island, if that is one of this bridge's.
func (t *Table) origin(h *wire.Header) PortID {
	if h.Ingress == t.Self {
		return PortID(h.SourcePort)
	}
	return NoPort
}

func (t *Table) deliverUnwrapped(out PortID, v *Verdict) Reason {
	if out == t.origin(&v.Header) && !t.Port(out).Hairpin {
		return SamePort
	}
	fromIsolated := v.Header.Flags&wire.FlagIsolated != 0
	if v.Header.Way == wire.WayFlood {
		return t.deliver(out, fromIsolated, v)
	}
	return t.deliverSole(out, fromIsolated, v)
}
