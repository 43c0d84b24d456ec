package snoop

import (
	"net/netip"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

var (
	allHosts = netip.MustParseAddr("224.0.0.1")
	allNodes = netip.MustParseAddr("ff02::1")
)

// message is a frame as snooping reads it.
type message struct {
	kind   inet.Message
	isV6   bool
	sender ether.Addr
	// isAnonymous is set if the IP source is the unspecified address.
	isAnonymous bool
	// general is set for a query that every host will answer.
	general *query
	changes []membership
}

// parse refuses what hosts and routers would.
func parse(frame []byte) (m message, sound bool) {
	packet, isIP := inet.Parse(frame)
	if !isIP || len(packet.Payload(frame)) == 0 || packet.End(frame) > len(frame) {
		return m, false
	}
	source, _ := packet.Endpoints(frame)
	m = message{kind: packet.MulticastMessage(frame), isV6: packet.IsV6, sender: ether.Source(frame), isAnonymous: source.IsUnspecified()}
	body := packet.Payload(frame)
	switch m.kind {
	case inet.Query:
		m.general, sound = parseQuery(body, m.isV6)
		if !reachesAllHosts(packet, frame) {
			m.general = nil
		}
	case inet.Report:
		m.changes, sound = parseReport(body, m.isV6)
	default:
		return m, true // a false router only gets more
	}
	return m, sound && hasSoundChecksums(packet, frame)
}

func hasSoundChecksums(packet inet.Packet, frame []byte) bool {
	const sound = 0xffff
	body := packet.Payload(frame)
	if packet.IsV6 {
		return inet.Sum(body, packet.PseudoSum(frame, len(body))) == sound
	}
	return inet.Sum(frame[packet.Network:packet.Transport], 0) == sound && inet.Sum(body, 0) == sound
}

// reachesAllHosts is false for a query that some hosts would ignore, which gathers too few reports, and for a daemon's proxy query.
func reachesAllHosts(packet inet.Packet, frame []byte) bool {
	const ttlAt, nextHeaderAt, hopLimitAt = 8, 6, 7
	source, destination := packet.Endpoints(frame)
	header := frame[packet.Network:]
	if ether.Destination(frame) != groupAddress(destination) {
		return false
	}
	if packet.IsV6 {
		hasRouterAlert := inet.Protocol(header[nextHeaderAt]) == inet.HopByHop
		return destination == allNodes && source.IsLinkLocalUnicast() && header[hopLimitAt] == 1 && hasRouterAlert
	}
	return destination == allHosts && !source.IsMulticast() && !source.IsLoopback() && header[ttlAt] == 1
}

func groupAddress(group netip.Addr) ether.Addr {
	octets := group.As16()
	low := ether.ReadAddr(octets[10:])
	if group.Is4() {
		return 0x0100_5e00_0000 | low&0x7f_ffff
	}
	return 0x3333_0000_0000 | low&0xffff_ffff
}
