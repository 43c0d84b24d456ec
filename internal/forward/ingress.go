package forward

import (
	"cmp"

	"bridged/fdb"
	"bridged/internal/bindings"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
)

// decideBare handles a host's frame at the bridge where it enters the island, once v.Class is set.
func (t *Table) decideBare(stations *fdb.Table, in *Arrival, port *Port, v *Verdict) Reason {
	frame := in.Bytes
	class := v.Class
	destination, source := ether.Destination(frame), ether.Source(frame)
	if !source.IsStation() {
		return BadSource
	}
	if in.Offload.NeedsChecksum && sumsOverTags(frame, in.Offload) {
		return Malformed
	}
	learns := !port.NoLearning
	if destination == ether.Broadcast {
		if t.takesProbe(frame, v) {
			v.Header.Ingress = 0
			return NoDrop
		}
		if home := wire.AnnouncedBy(frame); home != 0 {
			if t.isMember(home) {
				return Duplicate
			}
			learns = learns && (port.Edge || port.LearnLimit > 0) // a host must not escape its limit by the mark
		}
		v.Notice = cmp.Or(t.noticeForeignProbe(frame, port), v.Notice)
		v.noticeAnnouncement(stations, in, stationKey(class, source))
	}
	if port.Reflects && t.isEcho(stations, in, port, stationKey(class, source)) {
		return Reflected
	}
	if !learns {
		v.unlearn(stations, in, stationKey(class, source))
	} else if !v.learn(stations, in, stationKey(class, source), fdb.Local(uint16(in.Port)), port.LearnLimit) {
		v.Notice = NoNotice
		return LearnLimit
	}
	if port.Mode == Learning {
		return t.refuseWaiting(frame, port, v)
	}
	if inet.IsResolution(frame) && !in.IsDryRun {
		t.hearBinding(in, v)
	}
	v.Frame = frame
	v.Offload = in.Offload
	if !destination.IsGroup() {
		if at, known := stations.Lookup(stationKey(class, destination)); known && t.believes(at, class) {
			return t.decideKnown(in, port, at, v)
		}
	}
	if t.Multicast.isEvadedBy(frame) {
		return Malformed
	}
	v.Flooded = true
	refusal := t.floodBare(in.Port, port.Isolated, v)
	if len(t.TreePorts) == 0 {
		return refusal
	}
	t.wrap(in, port, v)
	v.Header.Way = wire.WayFlood
	v.Header.Destination = wire.FloodAddress
	v.Wrapped = append(v.Wrapped, t.TreePorts...)
	return NoDrop
}

// sumsOverTags finds a checksum that the egress would write into the Ethernet header, and so make a tag of.
func sumsOverTags(frame []byte, offload wire.Offload) bool {
	_, network := ether.Network(frame)
	return int(offload.ChecksumStart) < network
}

func (t *Table) hearBinding(in *Arrival, v *Verdict) {
	v.Resolves = true
	binding, found := inet.ReadBinding(in.Bytes)
	if found && t.Bindings != nil {
		tag, _ := ether.OuterTCI(in.Bytes)
		t.Bindings.Hear(bindings.Entry{Key: bindings.Key{Binding: binding, VLAN: tag.VLAN()}, Port: uint16(in.Port), At: in.Now})
	}
}

// believes reports whether an entry leads anywhere. If not, its station counts as unknown.
func (t *Table) believes(at fdb.Location, class ether.TCI) bool {
	if at.IsRemote() {
		return t.Members[ether.Addr(at.Bridge())] != nil
	}
	return at.IsAway() || t.holds(at, class)
}

func (t *Table) decideKnown(in *Arrival, port *Port, at fdb.Location, v *Verdict) Reason {
	stream := t.stream(in.Bytes, v.Class, at)
	switch {
	case at.IsAway():
		t.wrap(in, port, v)
		return v.hold(stationKey(v.Class, ether.Destination(in.Bytes)), at)
	case !at.IsRemote() && PortID(at.Port()) == in.Port && !port.Hairpin:
		return SamePort
	case stream != nil && !stream.admits(in):
		return Policed
	case !at.IsRemote():
		v.Reserved = stream != nil
		return t.deliverSole(PortID(at.Port()), port.Isolated, v)
	}
	t.wrap(in, port, v)
	v.Header.Egress = ether.Addr(at.Bridge())
	return t.launch(t.Members[v.Header.Egress], stream, v)
}

func (t *Table) wrap(in *Arrival, port *Port, v *Verdict) {
	v.Payload = in.Bytes
	v.Header = wire.Header{
		Kind: wire.KindData, Ingress: t.Self, Island: t.Island, HopLimit: hopLimit,
		Class: v.Class, SourcePort: uint16(in.Port), Offload: in.Offload, Flow: t.flow(in.Bytes, v.Class.VLAN()),
		Flags: flagIf(in.Offload.Pending(), wire.FlagOffload) | flagIf(port.Edge, wire.FlagEdge) | flagIf(port.Isolated, wire.FlagIsolated),
	}
	v.Header.Flags |= flagIf(port.isBehindBox(ether.Source(in.Bytes)), wire.FlagBehindBox)
	if in.IsDryRun && t.Spread == policy.SpreadFlow {
		v.Header.Flow = in.Flow
	}
}

// holds reports whether a local entry is to be believed. One that was learned on
// a port which has since closed, or left the VLAN, counts as unknown.
func (t *Table) holds(at fdb.Location, class ether.TCI) bool {
	port := t.Port(PortID(at.Port()))
	return at.IsStatic() || port.Mode == Bare && port.Carries(class.VLAN())
}

// deliver sends a bare frame to the port of its destination.
func (t *Table) deliver(out PortID, fromIsolated bool, v *Verdict) Reason {
	switch port := t.Port(out); {
	case port.Mode != Bare:
		return PortClosed
	case !port.Carries(v.Class.VLAN()):
		return VLANFiltered
	case fromIsolated && port.Isolated:
		return Isolated
	case ether.TypeOf(v.Frame).IsTag() && port.refusesTags(v.Frame, v.Class.VLAN()):
		return NestedTag
	default:
		if port.Departures != nil {
			t.noteDeparture(port, v)
		}
		v.Bare = append(v.Bare, out)
		return NoDrop
	}
}

// floodBare sends a frame to every access port that wants it, and returns a reason if there is none.
func (t *Table) floodBare(from PortID, fromIsolated bool, v *Verdict) Reason {
	refusal := NoPorts
	audience := t.Multicast.audience(v)
	for _, id := range t.BarePorts {
		port := &t.Ports[id]
		if (id != from || port.Hairpin) && (port.TakesAllGroups || audience.includes(id)) {
			if t.deliver(id, fromIsolated, v) == NestedTag {
				refusal = NestedTag
			}
		}
	}
	if len(v.Bare) > 0 {
		return NoDrop
	}
	return refusal
}
