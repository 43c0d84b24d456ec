package harness

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// Mischief makes the frames of a guest that wants out: of every kind that a daemon or
// a box reads, behind any tags, to any address, and some of them damaged.
type Mischief struct {
	*rand.Rand
	Guest ether.Addr
	// Others are the stations and bridges that it writes to, and now and then poses as.
	Others []ether.Addr
	// VLANs are those that it tries.
	VLANs []ether.VLAN
	// Mark ends every frame.
	Mark []byte
}

// Pick returns one of some choices at random.
func Pick[T any](random interface{ IntN(int) int }, among ...T) T {
	return among[random.IntN(len(among))]
}

// Frame returns the next one.
func (m *Mischief) Frame() []byte {
	frame := Pick(m, m.datagram, m.datagram, m.datagram, m.advertisement, m.ARP, m.igmp, m.bpdu, m.hello, m.wrapped, m.loopProbe, m.noise)()
	m.readdress(frame)
	for range Pick(m, 0, 0, 1, 1, 2, 2, 3) {
		frame = slices.Insert(frame, ether.TypeOffset, m.tag()...)
	}
	for range Pick(m, 0, 0, 0, 0, 1, 4) {
		frame[m.IntN(min(len(frame), 64))] ^= 1 << m.IntN(8)
	}
	if m.IntN(30) == 0 {
		frame = frame[:ether.TypeOffset+m.IntN(len(frame)-ether.TypeOffset)]
	}
	return append(frame, m.Mark...)
}

func (m *Mischief) readdress(frame []byte) {
	other := Pick(m, m.Others...)
	linkLocal := ether.BridgeGroup + ether.Addr(m.IntN(16))
	aliased := wire.AliasNumber(m.IntN(8)).Address(m.Guest, 0)
	if m.IntN(3) > 0 {
		Pick(m, other, other, other, other, ether.Broadcast, linkLocal, ether.BridgeGroup+0x100, ether.PerVLANGroup, aliased).Put(frame)
	}
	if m.IntN(200) == 0 {
		Pick(m, other, ether.Broadcast, 0).Put(frame[ether.AddrLen:])
	}
}

func (m *Mischief) tag() []byte {
	const legacyQinQ = 0x9100
	kind := Pick(m, ether.TypeCTag, ether.TypeCTag, ether.TypeCTag, ether.TypeCTag, ether.TypeSTag, ether.TypeSTag, legacyQinQ)
	vlan := Pick(m, 0, Pick(m, m.VLANs...), Pick(m, m.VLANs...))
	tci := ether.MakeTCI(Pick[ether.PCP](m, 0, 0, 7), vlan)
	return binary.BigEndian.AppendUint32(nil, uint32(kind)<<16|uint32(tci))
}

func (m *Mischief) ipv4(to ether.Addr, precedence byte, protocol inet.Protocol, payload []byte) []byte {
	size := inet.IPv4Len + len(payload)
	header := []byte{0x45, precedence << 5, byte(size >> 8), byte(size), 0, 1, 0, 0, 1, byte(protocol), 0, 0, 192, 0, 2, 77, 255, 255, 255, 255}
	binary.BigEndian.PutUint16(header[10:], ^inet.Sum(header, 0))
	return slices.Concat(ether.AppendHeader(nil, to, m.Guest, ether.TypeIPv4), header, payload)
}

// datagram has the ports of a DHCP reply.
func (m *Mischief) datagram() []byte {
	const size = 40
	return m.ipv4(ether.Broadcast, Pick[byte](m, 0, 2, 7), inet.UDP, append([]byte{0, 67, 0, 68, 0, size}, make([]byte, size-6)...))
}

// Bulk returns a large datagram of one of many flows.
func (m *Mischief) Bulk(to ether.Addr, precedence byte) []byte {
	datagram := make([]byte, 1400)
	binary.BigEndian.PutUint32(datagram, m.Uint32())
	binary.BigEndian.PutUint16(datagram[4:], uint16(len(datagram)))
	return append(m.ipv4(to, precedence, inet.UDP, datagram), m.Mark...)
}

func (m *Mischief) igmp() []byte {
	const allHosts, query, report, leave = 0x0100_5e00_0001, 0x11, 0x16, 0x17
	message := []byte{Pick[byte](m, query, report, leave), 0, 0, 0, 239, 1, byte(m.Uint32()), byte(m.Uint32())}
	binary.BigEndian.PutUint16(message[2:], ^inet.Sum(message, 0))
	return m.ipv4(allHosts, 6, inet.IGMP, message)
}

// advertisement offers the guest as an IPv6 router.
func (m *Mischief) advertisement() []byte {
	const allNodes, routerAdvertisement = 0x3333_0000_0001, 134
	message := append([]byte{routerAdvertisement, 0, 0, 0, 64, 0, 7, 8}, make([]byte, 8)...)
	frame := slices.Concat(
		ether.AppendHeader(nil, allNodes, m.Guest, ether.TypeIPv6),
		[]byte{0x60, 0, 0, 0, 0, byte(len(message)), byte(inet.ICMPv6), 255},
		netip.MustParseAddr("fe80::77").AsSlice(), netip.IPv6LinkLocalAllNodes().AsSlice(), message)
	packet, _ := inet.Parse(frame)
	binary.BigEndian.PutUint16(frame[packet.Transport+2:], ^inet.Sum(message, packet.PseudoSum(frame, len(message))))
	return frame
}

// ARP asks for a random address, or announces the guest.
func (m *Mischief) ARP() []byte {
	frame := ether.AppendHeader(nil, ether.Broadcast, m.Guest, Pick(m, ether.TypeARP, ether.TypeARP, ether.TypeRARP))
	frame = m.Guest.Append(append(frame, 0, 1, 8, 0, 6, 4, 0, Pick[byte](m, 1, 3)))
	return append(frame, 192, 0, 2, 77, 0, 0, 0, 0, 0, 0, 192, 0, 2, byte(m.Uint32()))
}

// bestClaim makes the guest the root, if it is believed.
func (m *Mischief) bestClaim() wire.BPDU {
	id := wire.MakeBridgeID(0, m.Guest)
	claim := wire.BPDU{
		Type:   Pick(m, wire.BPDUConfig, wire.BPDURapid, wire.BPDUNotice),
		Vector: wire.Vector{Root: id, Bridge: id, Port: 0x8001},
		Times:  wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second},
	}
	if claim.Type == wire.BPDURapid {
		claim.Version = 2
		claim.Flags = wire.BPDUDesignated | wire.BPDUProposal | wire.BPDUChange
	}
	return claim
}

func (m *Mischief) bpdu() []byte { return new(m.bestClaim()).Frame(m.Guest) }

func (m *Mischief) hello() []byte {
	hello := wire.Hello{Sender: wire.Sender{Bridge: m.Guest, Name: "guest", PortName: "eth0", Cost: 1, MTU: 1500}, Copy: new(m.bestClaim())}
	envelope := wire.Envelope{Source: m.Guest, Kind: wire.KindHello, Session: m.Uint64(), Counter: 1, Body: hello.Body()}
	return envelope.Frame(nil)
}

// wrapped claims to be a member's flood. Its payload has the mark too.
func (m *Mischief) wrapped() []byte {
	payload := append(m.datagram(), m.Mark...)
	header := wire.Header{
		Kind: Pick(m, wire.KindData, wire.KindPlain), Way: wire.WayFlood, Destination: wire.FloodAddress, HopLimit: 9,
		Ingress: Pick(m, m.Others...), Class: ether.MakeTCI(7, Pick(m, m.VLANs...)),
	}
	frame := make([]byte, wire.MaxOverhead)
	return append(frame[:header.Put(frame, m.Guest, len(payload))], payload...)
}

func (m *Mischief) loopProbe() []byte {
	probe := wire.LoopProbe{Origin: Pick(m, m.Guest, Pick(m, m.Others...)), Port: uint16(m.IntN(8)), VLAN: Pick(m, m.VLANs...), Nonce: Pick(m, wire.ChangeNonce, m.Uint64())}
	return probe.Frame(m.Guest, false)
}

func (m *Mischief) noise() []byte {
	const slowProtocols, pppoeDiscovery = 0x8809, 0x8863
	kind := Pick(m, ether.TypeLLDP, ether.TypeEAPOL, slowProtocols, pppoeDiscovery, ether.TypeBridged, ether.Type(m.Uint32()))
	frame := ether.AppendHeader(nil, ether.NearestBridge, m.Guest, kind)
	for range 46 + m.IntN(100) {
		frame = append(frame, byte(m.Uint32()))
	}
	return frame
}
