package forward

import (
	"net/netip"
	"slices"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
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
}

// audience is the ports that want a frame.
type audience struct {
	limited            bool
	routers, listeners []PortID
}

func (a *audience) includes(port PortID) bool {
	return !a.limited || slices.Contains(a.routers, port) || slices.Contains(a.listeners, port)
}

// audience also notes in v a frame that snooping must see.
func (m *Multicast) audience(v *Verdict) audience {
	frame := v.Frame
	destination := ether.Destination(frame)
	if m == nil || destination>>24 != 0x01005e && destination>>32 != 0x3333 {
		return audience{}
	}
	// Under a further tag the frame belongs to a customer's LAN, not to this one.
	packet, isIP := inet.Parse(frame)
	if !isIP || packet.Network > ether.HeaderLen+ether.TagLen || ether.TypeOf(frame) == ether.TypeSTag {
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
	case !queried || !inet.IsSnooped(group) || message == inet.Query:
		return audience{}
	case message == inet.Report:
		// A listener that heard another's report would keep quiet, and be forgotten.
		return audience{limited: true, routers: m.Routers[domain]}
	default:
		return audience{complete, m.Routers[domain], m.Listeners[Group{v.Class.VLAN(), group}]}
	}
}
