package sieve

import (
	"slices"

	"golang.org/x/net/bpf"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

// Offsets count from the start of the frame. By the time that a program sees an
// arriving frame, the kernel has taken its outer tag off.

// Byte loads a byte of the frame.
func Byte(offset uint32) bpf.Instruction { return bpf.LoadAbsolute{Off: offset, Size: 1} }

// Half loads two.
func Half(offset uint32) bpf.Instruction { return bpf.LoadAbsolute{Off: offset, Size: 2} }

// Word loads four.
func Word(offset uint32) bpf.Instruction { return bpf.LoadAbsolute{Off: offset, Size: 4} }

// What the kernel knows of a frame.
var (
	EtherType  bpf.Instruction = bpf.LoadExtension{Num: bpf.ExtProto}
	PacketType bpf.Instruction = bpf.LoadExtension{Num: bpf.ExtType}
	// Mark is SKF_AD_MARK, which package bpf does not name.
	Mark bpf.Instruction = bpf.LoadExtension{Num: 20}
)

// AtLeast holds for frames of a length.
func AtLeast(length uint32) Condition {
	return Compare(bpf.LoadExtension{Num: bpf.ExtLen}, bpf.JumpGreaterOrEqual, length)
}

// Where an IP header names what follows it.
const (
	IPv4Protocol   = 9
	IPv6NextHeader = 6
)

// Types behind which the kernel segments, besides IP and VLAN tags.
const (
	typeMPLS          ether.Type = 0x8847
	typeMPLSMulticast ether.Type = 0x8848
	typePPPoE         ether.Type = 0x8864
	typeFCoE          ether.Type = 0x8906
	typeNSH           ether.Type = 0x894f
)

var carriers = []ether.Type{typeMPLS, typeMPLSMulticast, typePPPoE, typeFCoE, typeNSH}

// MayBeUnfinished holds for frames that may be super-frames of a kind that a
// packet socket cannot describe. A classic program cannot see that, and such a
// frame can be short. So this goes by protocol, which also keeps a flow together.
func MayBeUnfinished(trustUDP bool) Condition {
	return mayBeUnfinished(trustedProtocols(trustUDP), EtherType, ether.HeaderLen, 1)
}

// FrameMayBeUnfinished is MayBeUnfinished for a frame without tags, as a NIC may pad it.
func FrameMayBeUnfinished(frame []byte, trustUDP bool) bool {
	packet := frame[ether.HeaderLen:]
	isTrustedAt := func(offset int) bool {
		return offset < len(packet) && slices.Contains(trustedProtocols(trustUDP), inet.Protocol(packet[offset]))
	}
	switch kind := ether.TypeOf(frame); kind {
	case ether.TypeIPv4:
		return !isTrustedAt(IPv4Protocol)
	case ether.TypeIPv6:
		if len(packet) > IPv6NextHeader && inet.Protocol(packet[IPv6NextHeader]) == inet.HopByHop {
			return !isTrustedAt(inet.IPv6Len)
		}
		return !isTrustedAt(IPv6NextHeader)
	default:
		return slices.Contains(carriers, kind)
	}
}

var (
	withoutUDP = []inet.Protocol{inet.TCP, inet.ICMP, inet.IGMP, inet.ICMPv6}
	withUDP    = slices.Concat(withoutUDP, []inet.Protocol{inet.UDP, inet.Fragment})
)

func trustedProtocols(trustUDP bool) []inet.Protocol {
	if trustUDP {
		return withUDP
	}
	return withoutUDP
}

func mayBeUnfinished(trusted []inet.Protocol, kind bpf.Instruction, network uint32, tagsToSkip int) Condition {
	ipv4 := All(AtLeast(network+inet.IPv4Len), Not(Is(Byte(network+IPv4Protocol), trusted...)))

	// BIG TCP and MLD have a hop-by-hop header.
	nextHeader := Byte(network + IPv6NextHeader)
	ipv6 := All(AtLeast(network+inet.IPv6Len+inet.UDPLen), Not(Choose(
		Is(nextHeader, inet.HopByHop),
		Is(Byte(network+inet.IPv6Len), trusted...),
		Is(nextHeader, trusted...),
	)))

	tagged := AtLeast(network + ether.TagLen)
	if tagsToSkip > 0 {
		tagged = All(tagged, mayBeUnfinished(trusted, Half(network+2), network+ether.TagLen, tagsToSkip-1))
	}
	// Most frames have none of these types, and are done with after one load.
	return All(
		Is(kind, append([]ether.Type{ether.TypeIPv4, ether.TypeIPv6, ether.TypeCTag, ether.TypeSTag}, carriers...)...),
		Choose(Is(kind, ether.TypeIPv4), ipv4,
			Choose(Is(kind, ether.TypeIPv6), ipv6,
				Any(Not(Is(kind, ether.TypeCTag, ether.TypeSTag)), tagged))),
	)
}
