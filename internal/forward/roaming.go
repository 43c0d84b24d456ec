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
	// Another island's announcement is no news for the members. They learn from the flood, and may have joined that island by now.
	if heard.Before.IsAway() || heard.Changed && !at.IsRemote() && wire.AnnouncedBy(in.Bytes) == 0 {
		v.Moved = true
		v.Move = Move{Station: station, At: at, Heard: heard, When: in.Now}
	}
	v.Displaced = heard.WasKnown && !at.IsRemote() && !heard.Before.IsAway()
	return !heard.OverLimit
}

// isOwnAnnouncement finds a frame that has left by one uplink just before another opened. Its station has not moved.
func (t *Table) isOwnAnnouncement(frame []byte) bool {
	home := wire.AnnouncedBy(frame)
	return home != 0 && t.isMember(home)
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
	isLearned := func(at fdb.Location) bool { return !at.IsStatic() && !at.IsAway() }
	at, known := stations.Lookup(station)
	switch {
	case in.IsDryRun:
		v.dryRunLearn(stations, station, fdb.Local(uint16(in.Port)))
	case known && isLearned(at):
		stations.Remove(station, isLearned)
		v.Displaced = true
	}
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
