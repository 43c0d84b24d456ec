package forward

import (
	"net/netip"
	"slices"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// Domain is one VLAN's IPv4 or IPv6 multicast.
type Domain struct {
	VLAN ether.VLAN
	IsV6 bool
}

// Group is a multicast group within a VLAN.
type Group struct {
	VLAN    ether.VLAN
	Address netip.Addr
}

// Multicast is what snooping has found out.
type Multicast struct {
	// Queried has the domains with a querier, and says whether their listeners
	// have all had time to answer it. Groups flood until they have.
	Queried   map[Domain]bool
	Routers   map[Domain][]PortID
	Listeners map[Group][]PortID
	// FloodAll has the ports that get all groups, since they may have listeners that are not known.
	FloodAll map[PortID]bool
}

// audience is the ports that want a frame.
type audience struct {
	limited            bool
	routers, listeners []PortID
	floodAll           map[PortID]bool
}

func (a *audience) includes(port PortID) bool {
	return !a.limited || slices.Contains(a.routers, port) || slices.Contains(a.listeners, port) || a.floodAll[port]
}

// packet finds the IP packet in a frame that snooping is concerned with. Hosts take IGMP and MLD at any group address.
func (m *Multicast) packet(frame []byte) (inet.Packet, bool) {
	if m == nil || !ether.Destination(frame).IsGroup() {
		return inet.Packet{}, false
	}
	// Under a further tag the frame belongs to a customer's LAN, not to this one.
	packet, isIP := inet.Parse(frame)
	return packet, isIP && packet.Network <= ether.HeaderLen+ether.TagLen && ether.TypeOf(frame) != ether.TypeSTag
}

// isEvadedBy finds IGMP and MLD in fragments, which no host sends. Such a report would silence the other listeners, and a query escape its pace.
func (m *Multicast) isEvadedBy(frame []byte) bool {
	packet, isSnooped := m.packet(frame)
	return isSnooped && packet.MayHideMessage(frame)
}

// refuseWaiting drops a frame on a port that is not open. A report still counts: its host will not repeat it.
func (t *Table) refuseWaiting(frame []byte, port *Port, v *Verdict) Reason {
	packet, isSnooped := t.Multicast.packet(frame)
	if !isSnooped || !port.Carrier || port.Mode == Mirror || packet.MulticastMessage(frame) != inet.Report {
		return PortClosed
	}
	if class, refusal := port.classify(frame); refusal == NoDrop {
		v.Notice = NoticeMulticast
		v.Frame = frame
		v.Class = class
	}
	return PortClosed
}

// OwnFlood is a frame of the control plane's for every port of the network that is in its VLAN.
func OwnFlood(frame []byte, class ether.TCI) Outgoing {
	header := wire.Header{Kind: wire.KindData, Way: wire.WayFlood, Destination: wire.FloodAddress, SourcePort: uint16(NoPort), HopLimit: hopLimit, Class: class}
	return Outgoing{Event: Event{Notice: NoticeMulticast, Port: NoPort, Device: NoPort, Bytes: frame, Header: header}}
}

func (t *Table) floodOwn(v *Verdict) Reason {
	t.floodBare(NoPort, false, v)
	v.Notice = NoNotice
	v.Payload = v.Frame
	v.Header.Ingress = t.Self
	v.Header.Island = t.Island
	v.Wrapped = append(v.Wrapped, t.TreePorts...)
	return v.orNoPorts()
}

// audience also notes in v a frame that snooping must see.
func (m *Multicast) audience(v *Verdict) audience {
	frame := v.Frame
	packet, isSnooped := m.packet(frame)
	if !isSnooped {
		return audience{}
	}
	message := packet.MulticastMessage(frame)
	if message != inet.NoMessage {
		v.Notice = NoticeMulticast
	}
	_, group := packet.Endpoints(frame)
	domain := Domain{v.Class.VLAN(), packet.IsV6}
	complete, queried := m.Queried[domain]
	switch {
	case !queried || message == inet.Query:
		return audience{}
	case message == inet.Report && inet.IsSnooped(packet.Subject(frame)) && !packet.IsLeave(frame):
		// A listener that heard another's report would keep quiet, and be forgotten. It heeds one to any address.
		return audience{limited: true, routers: m.Routers[domain]}
	case !inet.IsSnooped(group) || !isIPMulticast(ether.Destination(frame)):
		return audience{}
	default:
		return audience{limited: complete, routers: m.Routers[domain], listeners: m.Listeners[Group{v.Class.VLAN(), group}], floodAll: m.FloodAll}
	}
}

func isIPMulticast(destination ether.Addr) bool {
	return destination>>24 == 0x01005e || destination>>32 == 0x3333
}
