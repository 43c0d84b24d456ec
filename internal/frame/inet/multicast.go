package inet

import (
	"encoding/binary"
	"net/netip"
)

// Message is a kind of packet that multicast snooping reads.
type Message uint8

// The kinds.
const (
	NoMessage Message = iota
	Query
	// Report also covers leaves.
	Report
	// RouterHello is a PIM hello or a multicast router advertisement (RFC 4286).
	RouterHello
)

// Message types of IGMP and MLD.
const (
	IGMPQuery    = 0x11
	IGMPv1Report = 0x12
	IGMPv2Report = 0x16
	IGMPLeave    = 0x17
	IGMPv3Report = 0x22
	MLDQuery     = 130
	MLDv1Report  = 131
	MLDDone      = 132
	MLDv2Report  = 143

	igmpRouterAdvertisement = 0x30
	mldRouterAdvertisement  = 151
	pimHello                = 0x20
)

var (
	igmpMessages = [256]Message{IGMPQuery: Query, IGMPv1Report: Report, IGMPv2Report: Report, IGMPLeave: Report, IGMPv3Report: Report, igmpRouterAdvertisement: RouterHello}
	mldMessages  = [256]Message{MLDQuery: Query, MLDv1Report: Report, MLDDone: Report, MLDv2Report: Report, mldRouterAdvertisement: RouterHello}
)

// MulticastMessage tells by its type alone what a packet means to snooping.
func (p Packet) MulticastMessage(frame []byte) Message {
	if p.IsFragment || p.Transport == len(frame) {
		return NoMessage
	}
	switch kind := frame[p.Transport]; {
	case p.Protocol == IGMP && !p.IsV6:
		return igmpMessages[kind]
	case p.Protocol == ICMPv6 && p.IsV6:
		return mldMessages[kind]
	case p.Protocol == PIM && kind == pimHello:
		return RouterHello
	default:
		return NoMessage
	}
}

// MayHideMessage reports whether a packet is a fragment that a host may put together into IGMP or MLD.
// In IPv6 only the first one tells.
func (p Packet) MayHideMessage(frame []byte) bool {
	const fragmentLen, offsetShift = 8, 3
	if !p.IsFragment || !p.IsV6 {
		return p.IsFragment && p.Protocol == IGMP
	}
	body := p.Payload(frame)
	if len(body) < fragmentLen || binary.BigEndian.Uint16(body[2:])>>offsetShift != 0 {
		return false
	}
	inner := Packet{Transport: fragmentLen, Protocol: Protocol(body[0]), IsV6: true}
	inner.skipExtensions(body)
	if inner.Protocol != ICMPv6 {
		return inner.Protocol.isSkipped() || inner.Protocol == Fragment
	}
	return inner.Transport == len(body) || inner.MulticastMessage(body) != NoMessage
}

// Subject returns the group of a query, or of a report or leave before IGMPv3 and MLDv2.
// It is the unspecified address in a general query, and the zero value in any other packet.
func (p Packet) Subject(frame []byte) netip.Addr {
	body := p.Payload(frame)
	start, end := 4, 8
	if p.IsV6 {
		start, end = 8, 24
	}
	if len(body) < end {
		return netip.Addr{}
	}
	switch message := p.MulticastMessage(frame); {
	case message == Query, message == Report && body[0] != IGMPv3Report && body[0] != MLDv2Report:
		group, _ := netip.AddrFromSlice(body[start:end])
		return group
	default:
		return netip.Addr{}
	}
}

// IsLeave reports whether a message is the leave of IGMPv2 or MLDv1.
func (p Packet) IsLeave(frame []byte) bool {
	return p.MulticastMessage(frame) == Report && (frame[p.Transport] == IGMPLeave || frame[p.Transport] == MLDDone)
}

// IsSnooped reports whether a group reaches beyond the link. The others always flood.
func IsSnooped(group netip.Addr) bool {
	return group.IsMulticast() && !group.Is4In6() && !group.IsLinkLocalMulticast() && !group.IsInterfaceLocalMulticast()
}
