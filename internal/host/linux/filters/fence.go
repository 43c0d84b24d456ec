package filters

import (
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/sieve"
	"bridged/internal/host/netdev"
)

// The fence is a filter on each hook. Packet sockets see a frame before the ingress
// filter does, so the bridge gets everything and the box's stack next to nothing.

const (
	typeSlowProtocols  ether.Type = 0x8809 // LACP, link OAM and ESMC
	typePPPoEDiscovery ether.Type = 0x8863
	typePTP            ether.Type = 0x88f7
)

const (
	dhcpServerPort      = 67
	dhcpClientPort      = 68
	routerSolicitation  = 133
	routerAdvertisement = 134
)

// Gaps are what a fence leaves open, so that a box which means to use an
// interface can still get its address there. The interface is then given back.
type Gaps struct {
	// Leases lets DHCP for the address through, and the start of PPPoE.
	Leases  bool
	Address ether.Addr
	// Routers lets router solicitations out and advertisements in.
	Routers bool
}

var (
	isOfTheStack = sieve.Is(sieve.EtherType, ether.TypeIPv4, ether.TypeIPv6, ether.TypeARP)
	isForTheNIC  = sieve.Is(sieve.PacketType, unix.PACKET_HOST)
)

const (
	udpHeader = ether.HeaderLen + inet.IPv4Len
	// dhcpClient is where a DHCP message has the client's address.
	dhcpClient = udpHeader + inet.UDPLen + 28
)

func isDHCP(from, to uint32) sieve.Condition {
	const plainIPv4, fragmentField, fragmentBits = 0x45, 6, 0x3fff
	return sieve.All(
		sieve.Is(sieve.EtherType, ether.TypeIPv4),
		sieve.AtLeast(dhcpClient+ether.AddrLen),
		sieve.Is(sieve.Byte(ether.HeaderLen), plainIPv4),
		sieve.Not(sieve.Compare(sieve.Half(ether.HeaderLen+fragmentField), bpf.JumpBitsSet, fragmentBits)),
		sieve.Is(sieve.Byte(ether.HeaderLen+sieve.IPv4Protocol), inet.UDP),
		sieve.Is(sieve.Word(udpHeader), from<<16|to),
	)
}

func (g Gaps) isLease() sieve.Condition {
	return sieve.All(
		isDHCP(dhcpServerPort, dhcpClientPort),
		sieve.Is(sieve.Half(dhcpClient), uint16(g.Address>>32)),
		sieve.Is(sieve.Word(dhcpClient+2), uint32(g.Address)),
	)
}

func isICMPv6(kind uint8) sieve.Condition {
	const message = ether.HeaderLen + inet.IPv6Len
	return sieve.All(
		sieve.Is(sieve.EtherType, ether.TypeIPv6),
		sieve.AtLeast(message+1),
		sieve.Is(sieve.Byte(ether.HeaderLen+sieve.IPv6NextHeader), inet.ICMPv6),
		sieve.Is(sieve.Byte(message), kind),
	)
}

// isLinkLocal holds for the 16 groups that no bridge passes on.
var isLinkLocal = sieve.All(
	sieve.Is(sieve.Word(0), uint32(ether.BridgeGroup>>16)),
	sieve.Not(sieve.Compare(sieve.Half(4), bpf.JumpBitsSet, 0xfff0)),
)

// mayEnter names the protocols of the host's own agents, which the kernel itself does not act on.
// A second tag is none of them, so nothing can hide behind one.
func (g Gaps) mayEnter() sieve.Condition {
	allowed := []sieve.Condition{
		sieve.All(isLinkLocal, sieve.Is(sieve.EtherType, ether.TypeLLDP, ether.TypeEAPOL, typeSlowProtocols, typePTP)),
		sieve.All(isForTheNIC, sieve.Is(sieve.EtherType, ether.TypeEAPOL, ether.TypePreauthentication)),
	}
	if g.Leases {
		allowed = append(allowed, g.isLease(), sieve.All(isForTheNIC, sieve.Is(sieve.EtherType, typePPPoEDiscovery)))
	}
	if g.Routers {
		allowed = append(allowed, isICMPv6(routerAdvertisement))
	}
	return sieve.Any(allowed...)
}

var isTheBridges = sieve.Is(sieve.Mark, uint32(netdev.SocketMark))

func (g Gaps) mayLeave() sieve.Condition {
	allowed := []sieve.Condition{isTheBridges, sieve.Not(isOfTheStack)}
	if g.Leases {
		allowed = append(allowed, isDHCP(dhcpClientPort, dhcpServerPort))
	}
	if g.Routers {
		allowed = append(allowed, isICMPv6(routerSolicitation))
	}
	return sieve.Any(allowed...)
}
