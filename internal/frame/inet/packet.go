// Package inet reads as much of IPv4 and IPv6 as a bridge needs, without allocating.
package inet

import (
	"encoding/binary"
	"net/netip"

	"bridged/internal/frame/ether"
)

// Protocol is an IP protocol number.
type Protocol uint8

// The protocols that the bridge looks into.
const (
	HopByHop Protocol = 0
	ICMP     Protocol = 1
	IGMP     Protocol = 2
	TCP      Protocol = 6
	UDP      Protocol = 17
	Fragment Protocol = 44
	GRE      Protocol = 47
	ICMPv6   Protocol = 58
	PIM      Protocol = 103
	SCTP     Protocol = 132

	routing            Protocol = 43
	destinationOptions Protocol = 60
)

// Sizes of the fixed headers.
const (
	IPv4Len = 20
	IPv6Len = 40
	UDPLen  = 8
	TCPLen  = 20
)

// Packet locates the parts of an IP packet within a frame.
type Packet struct {
	// Network and Transport are offsets. Transport is at most the frame's length.
	Network, Transport int
	Protocol           Protocol
	IsV6               bool
	// IsFragment is set on the first fragment too.
	IsFragment bool
}

// Parse finds the IP packet in a frame, behind any tags.
func Parse(frame []byte) (Packet, bool) {
	if len(frame) < ether.HeaderLen {
		return Packet{}, false
	}
	kind, offset := ether.Network(frame)
	b := frame[offset:]
	switch {
	case kind == ether.TypeIPv4 && len(b) >= IPv4Len && b[0]>>4 == 4:
		size := int(b[0]&0xf) * 4
		if size < IPv4Len || size > len(b) {
			return Packet{}, false
		}
		isFragment := binary.BigEndian.Uint16(b[6:])&0x3fff != 0
		return Packet{Network: offset, Transport: offset + size, Protocol: Protocol(b[9]), IsFragment: isFragment}, true
	case kind == ether.TypeIPv6 && len(b) >= IPv6Len && b[0]>>4 == 6:
		p := Packet{Network: offset, Transport: offset + IPv6Len, Protocol: Protocol(b[6]), IsV6: true}
		p.skipExtensions(frame)
		p.IsFragment = p.Protocol == Fragment
		return p, true
	default:
		return Packet{}, false
	}
}

func (p Protocol) isSkipped() bool { return p == HopByHop || p == routing || p == destinationOptions }

// skipExtensions stops at a fragment header, and at one that is cut short.
func (p *Packet) skipExtensions(frame []byte) {
	for p.Protocol.isSkipped() {
		rest := frame[p.Transport:]
		if len(rest) < 2 || len(rest) < 8+8*int(rest[1]) {
			return
		}
		p.Protocol = Protocol(rest[0])
		p.Transport += 8 + 8*int(rest[1])
	}
}

// Precedence returns the top three bits of the DSCP.
func (p Packet) Precedence(frame []byte) uint8 {
	if p.IsV6 {
		return frame[p.Network] >> 1 & 7
	}
	return frame[p.Network+1] >> 5
}

// Addresses returns the source address followed by the destination address.
func (p Packet) Addresses(frame []byte) []byte {
	if p.IsV6 {
		return frame[p.Network+8 : p.Network+IPv6Len]
	}
	return frame[p.Network+12 : p.Network+IPv4Len]
}

// Endpoints returns the packet's source and destination.
func (p Packet) Endpoints(frame []byte) (source, destination netip.Addr) {
	both := p.Addresses(frame)
	source, _ = netip.AddrFromSlice(both[:len(both)/2])
	destination, _ = netip.AddrFromSlice(both[len(both)/2:])
	return source, destination
}

// End is the offset at which the packet ends, by its own word.
func (p Packet) End(frame []byte) int {
	if p.IsV6 {
		return p.Network + IPv6Len + int(binary.BigEndian.Uint16(frame[p.Network+4:]))
	}
	return p.Network + int(binary.BigEndian.Uint16(frame[p.Network+2:]))
}

// Payload returns what follows the IP headers, without the frame's padding.
func (p Packet) Payload(frame []byte) []byte {
	return frame[p.Transport:min(max(p.End(frame), p.Transport), len(frame))]
}

// JumboOptionLen is the size of the hop-by-hop header that gives the length of an IPv6 packet above 64 KiB.
const JumboOptionLen = 8

// HasJumboOption reports whether that header, and no other, stands before the payload.
func (p Packet) HasJumboOption(frame []byte) bool {
	const jumboOption = 0xc2
	extension := p.Network + IPv6Len
	return p.IsV6 && p.Transport == extension+JumboOptionLen && Protocol(frame[p.Network+6]) == HopByHop && frame[extension+2] == jumboOption
}

// RemoveJumboOption moves the headers before it up, and returns the shorter frame.
func (p Packet) RemoveJumboOption(frame []byte) []byte {
	frame[p.Network+6] = byte(p.Protocol)
	copy(frame[JumboOptionLen:], frame[:p.Network+IPv6Len])
	return frame[JumboOptionLen:]
}
