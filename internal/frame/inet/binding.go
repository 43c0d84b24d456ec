package inet

import (
	"bytes"
	"net/netip"

	"bridged/internal/frame/ether"
)

// The messages of neighbour discovery (RFC 4861) that say who has an address.
const (
	routerSolicitation    = 133
	neighborSolicitation  = 135
	neighborAdvertisement = 136
)

// arpStart is the hardware type, the protocol and their addresses' lengths (RFC 826).
var arpStart = []byte{0, 1, 8, 0, ether.AddrLen, 4}

// Binding is an IP address and the station that has it, as a frame states them.
type Binding struct {
	Station ether.Addr
	IP      netip.Addr
}

// IsResolution reports whether a frame is ARP or neighbour discovery. What has a further tag belongs to a customer's LAN.
func IsResolution(frame []byte) bool {
	kind, start := ether.Network(frame)
	if kind != ether.TypeARP && kind != ether.TypeIPv6 || start > ether.HeaderLen+ether.TagLen || ether.TypeOf(frame) == ether.TypeSTag {
		return false
	}
	ip := frame[start:]
	return kind == ether.TypeARP || len(ip) > IPv6Len && Protocol(ip[6]) == ICMPv6 && ip[IPv6Len] >= routerSolicitation && ip[IPv6Len] <= neighborAdvertisement
}

// ReadBinding takes a frame of which IsResolution holds.
func ReadBinding(frame []byte) (binding Binding, found bool) {
	if kind, start := ether.Network(frame); kind == ether.TypeARP {
		binding = readARP(frame[start:])
	} else if packet, isIP := Parse(frame); isIP {
		binding = readDiscovery(frame, packet)
	}
	return binding, binding.Station.IsStation() && (binding.IP.IsGlobalUnicast() || binding.IP.IsLinkLocalUnicast())
}

func readARP(arp []byte) Binding {
	const length, senderAt = 28, 8
	if len(arp) < length || !bytes.HasPrefix(arp, arpStart) {
		return Binding{}
	}
	sender := arp[senderAt:]
	return Binding{Station: ether.ReadAddr(sender), IP: netip.AddrFrom4([4]byte(sender[ether.AddrLen:]))}
}

func readDiscovery(frame []byte, packet Packet) Binding {
	const targetAt, optionsAt, unroutedHops, targetOption = 8, 24, 255, 2
	body := packet.Payload(frame)
	if len(body) < targetAt || frame[packet.Network+7] != unroutedHops {
		return Binding{}
	}
	source, _ := packet.Endpoints(frame)
	binding := Binding{Station: ether.Source(frame), IP: source}
	// A host that checks a new address for duplicates asks for it from none.
	isAboutTarget := body[0] == neighborAdvertisement || body[0] == neighborSolicitation && source.IsUnspecified()
	if !isAboutTarget {
		return binding
	}
	if len(body) < optionsAt {
		return Binding{}
	}
	binding.IP = netip.AddrFrom16([16]byte(body[targetAt:]))
	if option := body[optionsAt:]; len(option) >= 2+ether.AddrLen && option[0] == targetOption {
		binding.Station = ether.ReadAddr(option[2:])
	}
	return binding
}
