package netns

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
	"bridged/test/harness"
)

const (
	// The first ports of a world are access ports, and the others core links.
	worldAccess = 3
	worldPorts  = 6
	worldSelf   = ether.Addr(0x0200_0000_0100)
)

var worldMembers = []ether.Addr{worldSelf + 1, worldSelf + 2}

// world is one bridge's random table, stations and aliases, and the frames that come to it.
type world struct {
	*rand.Rand
	table    *forward.Table
	stations *fdb.Table
	books    [worldPorts]alias.Book
	given    []bookedAlias
	taken    []bookedAlias
	serial   wire.AliasNumber
	// talks are what most frames belong to.
	talks []talk
}

type bookedAlias struct {
	*alias.Alias
	port forward.PortID
}

// talk is a conversation as it arrives: with an alias, or with addresses and a tag.
type talk struct {
	port     forward.PortID
	alias    *alias.Alias
	to, from ether.Addr
	tag      uint32
}

func (w *world) oneIn(n int) bool { return w.IntN(n) == 0 }

func newWorld(seed uint64, stations *fdb.Table) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 0)), stations: stations}
	w.table = &forward.Table{Self: worldSelf, Island: 7, Expires: mono.Never, Ports: make([]forward.Port, worldPorts)}
	stations.Flush(func(fdb.Location) bool { return true })
	for id := range forward.PortID(worldPorts) {
		w.changePort(id)
		w.books[id].SetTerms(w.terms())
	}
	w.changeRoutes()
	for n := range ether.Addr(8) {
		w.place(w.stationOf(n))
	}
	for range 8 {
		w.talks = append(w.talks, w.newTalk())
	}
	return w
}

func (w *world) terms() wire.AliasTerms {
	return harness.Pick(w, wire.AliasesAll, wire.AliasesAll, wire.AliasesTCPAndUDP, wire.AliasesTCP)
}

func (*world) stationOf(n ether.Addr) ether.Addr { return 0x0a00_0000_0000 + n }

func (w *world) anyStation() ether.Addr { return w.stationOf(ether.Addr(w.IntN(8))) }

func (w *world) place(station ether.Addr) {
	at := fdb.Local(uint16(w.IntN(worldAccess)))
	if w.oneIn(2) {
		at = fdb.Remote(uint64(harness.Pick(w, worldMembers...)), 0, false)
	}
	for _, vlan := range []uint16{0, 10, 20} {
		w.stations.Place(fdb.MakeKey(vlan, uint64(station)), at, 0)
	}
}

// edit replaces the table with a copy, since one never changes.
func (w *world) edit() *forward.Table {
	w.table = new(*w.table)
	w.table.Ports = slices.Clone(w.table.Ports)
	return w.table
}

func (w *world) changePort(id forward.PortID) {
	t := w.edit()
	port := forward.Port{Carrier: true, Address: 0x0200_0000_0200 + ether.Addr(id), MTU: harness.Pick(w, 1400, 1500, 1500, 4000)}
	if id < worldAccess {
		port.Mode = harness.Pick(w, forward.Bare, forward.Bare, forward.Bare, forward.Bare, forward.Bare, forward.Learning, forward.Closed)
		port.Edge = w.oneIn(2)
		port.Isolated = w.oneIn(5)
		port.PCP = ether.PCP(w.IntN(8))
		if w.oneIn(2) {
			port.PVID = harness.Pick[ether.VLAN](w, 10, 20)
			port.Tagged = &ether.VLANSet{}
			port.Tagged.Add(30 - port.PVID)
		}
		if w.oneIn(4) {
			port.Guest = true
			port.Tagged = nil
			port.UntaggedOnly = port.PVID == 0
			port.RefusesQinQ = true
		}
		if w.oneIn(3) {
			port.TopRank = w.IntN(ether.Priorities)
		}
	} else {
		port.Mode = harness.Pick(w, forward.Tree, forward.Tree, forward.Cross, forward.Cross, forward.Cross, forward.Closed)
		port.Core = true
		port.Neighbor = 0x0200_0000_0300 + ether.Addr(id)
		port.Aliases = &w.books[id]
		port.Descends = w.oneIn(2)
	}
	t.Ports[id] = port
	t.BarePorts, t.TreePorts = nil, nil
	for id := range forward.PortID(worldPorts) {
		switch t.Ports[id].Mode {
		case forward.Bare:
			t.BarePorts = append(t.BarePorts, id)
		case forward.Tree:
			t.TreePorts = append(t.TreePorts, id)
		default:
		}
	}
}

func (w *world) corePort() forward.PortID {
	return forward.PortID(worldAccess + w.IntN(worldPorts-worldAccess))
}

func (w *world) changeRoutes() {
	t := w.edit()
	t.ShortPaths = harness.Pick(w, policy.ShortBalanced, policy.ShortBalanced, policy.ShortHURP)
	t.Spread = harness.Pick(w, policy.SpreadFlow, policy.SpreadFlow, policy.SpreadPair, policy.SpreadVLAN)
	t.PathSets = harness.Pick[uint8](w, 1, 3, 8)
	t.Digest = uint32(w.IntN(2))
	t.TreeHops = policy.DefaultTreeHops()
	t.Members = map[ether.Addr]*forward.Member{}
	for _, id := range worldMembers {
		hop := func() forward.Hop { return forward.Hop{Port: w.corePort(), Hops: uint8(1 + w.IntN(3))} }
		member := &forward.Member{Epoch: 1, Tree: hop(), Free: hop(), Spare: hop(), Descending: hop()}
		if t.ShortPaths == policy.ShortBalanced {
			member.Balanced = &forward.Balanced{Exits: [2]forward.PortID{w.corePort(), forward.NoPort}}
			ways := []forward.PortID{w.corePort(), w.corePort()}
			for set := range member.Balanced.Sets {
				member.Balanced.Sets[set] = harness.Pick(w, ways...)
			}
		}
		t.Members[id] = member
	}
}

// change alters something that a verdict may rest on.
func (w *world) change() {
	switch w.IntN(9) {
	case 0, 1:
		w.changePort(forward.PortID(w.IntN(worldPorts)))
	case 2:
		w.changeRoutes()
	case 3:
		w.place(w.anyStation())
	case 4:
		w.stations.Flush(func(at fdb.Location) bool { return at == fdb.Local(0) })
	case 5:
		w.books[w.corePort()].SetTerms(w.terms())
	case 6:
		w.endAnAlias()
	case 7:
		w.edit().Expires = mono.Never
		if w.oneIn(8) {
			w.table.Expires = mono.Now()
		}
	default:
		w.talks[w.IntN(len(w.talks))] = w.newTalk()
	}
}

func (w *world) endAnAlias() {
	if all := slices.Concat(w.given, w.taken); len(all) > 0 {
		harness.Pick(w, all...).SetUsable(false)
	}
}

func (w *world) tag() uint32 {
	kind := harness.Pick(w, ether.TypeCTag, ether.TypeCTag, ether.TypeCTag, ether.TypeSTag)
	tci := ether.MakeTCI(ether.PCP(w.IntN(8)), harness.Pick[ether.VLAN](w, 0, 10, 20)) | harness.Pick[ether.TCI](w, 0, 0, 0x1000)
	return harness.Pick(w, 0, uint32(kind)<<16|uint32(tci))
}

func (w *world) newTalk() talk {
	made := talk{port: forward.PortID(w.IntN(worldPorts)), to: w.anyStation(), from: w.anyStation(), tag: w.tag()}
	if !w.oneIn(6) { // or else its frames keep moving a station
		made.from = w.stationOf(ether.Addr(8 + w.IntN(1000)))
	}
	if made.port < worldAccess {
		return made
	}
	meaning := wire.Meaning{To: made.to, From: made.from, Tag: made.tag, Header: wire.Header{
		Kind: wire.KindData, Island: w.table.Island, Ingress: harness.Pick(w, worldMembers...), HopLimit: harness.Pick[uint8](w, 0, 9, 9, 9, 9), Guard: 200,
		Egress: harness.Pick(w, worldSelf, worldSelf, worldMembers[0], worldMembers[1]), Epoch: 1,
		Way:   harness.Pick(w, wire.WayBalanced, wire.WayBalanced, wire.WayHURP, wire.WayTree, wire.WayFlood),
		Class: ether.MakeTCI(ether.PCP(w.IntN(8)), harness.Pick[ether.VLAN](w, 0, 10, 20)),
		Flags: harness.Pick(w, 0, wire.FlagIsolated, wire.FlagLeftTree|wire.FlagPath),
	}}
	w.serial++
	made.alias = w.books[made.port].AddIncoming(w.serial, w.table.Ports[made.port].Neighbor, &meaning)
	w.taken = append(w.taken, bookedAlias{Alias: made.alias, port: made.port})
	return made
}

// give grants a wrapped frame's conversation an alias, unless it has one.
func (w *world) give(port forward.PortID, h *wire.Header, frame []byte) {
	book, meaning := &w.books[port], wire.MeaningOf(h, frame)
	if book.Outgoing(alias.ConversationOf(&meaning)) != nil {
		return
	}
	w.serial++
	given := book.AddOutgoing(w.serial, w.table.Ports[port].Address, &meaning)
	given.SetUsable(true)
	w.given = append(w.given, bookedAlias{Alias: given, port: port})
}

// frame returns one as it is on the wire, and its port.
func (w *world) frame() (forward.PortID, []byte, wire.Offload) {
	of := harness.Pick(w, w.talks...)
	if of.alias != nil {
		of.to = of.alias.Number.Address(of.alias.Sender, uint8(w.Uint32()))
		of.from = of.alias.Sender
		of.tag = 0
	}
	if w.oneIn(25) {
		of.to = harness.Pick(w, ether.Broadcast, ether.BridgeGroup, ether.NearestBridge, w.table.Ports[of.port].Address)
	}
	frame := of.from.Append(of.to.Append(nil))
	if of.tag != 0 {
		frame = binary.BigEndian.AppendUint32(frame, of.tag)
	}
	if w.oneIn(10) {
		frame = binary.BigEndian.AppendUint32(frame, uint32(ether.TypeCTag)<<16|10)
	}
	if w.oneIn(3) {
		return of.port, w.appendOther(frame), wire.Offload{}
	}
	frame, offload := w.appendIP(frame)
	return of.port, frame, offload
}

func (w *world) appendNoise(frame []byte, size int) []byte {
	for range size {
		frame = append(frame, byte(w.Uint32()))
	}
	return frame
}

// size is mostly near one at which something changes.
func (w *world) size() int {
	return harness.Pick(w, 4, 4, 20, 40, 40, 200, 1340, 1380, 1440, 1480) + w.IntN(30)
}

func (w *world) appendOther(frame []byte) []byte {
	const mpls = 0x8847
	kind := harness.Pick(w, 0x88b6, 0x88b6, 0x88b6, ether.TypeARP, 38, mpls, ether.TypeEAPOL, ether.TypeBridged, ether.TypeIPv4, ether.TypeIPv6)
	frame = binary.BigEndian.AppendUint16(frame, uint16(kind))
	if kind == ether.TypeBridged {
		frame = binary.BigEndian.AppendUint32(frame, harness.Pick[uint32](w, wire.Marker, wire.LoopMarker, 0)<<8)
	}
	return w.appendNoise(frame, w.size())
}

func (w *world) appendIP(frame []byte) ([]byte, wire.Offload) {
	protocol := harness.Pick(w, inet.TCP, inet.TCP, inet.TCP, inet.UDP, inet.UDP, inet.ICMP, inet.GRE, inet.SCTP)
	isV6, isSuper := w.oneIn(2), protocol == inet.TCP && w.oneIn(4)
	size := w.size()
	if isSuper {
		size += 5000
	}
	precedence := harness.Pick[byte](w, 0, 0, 1, 6)
	if isV6 {
		frame = w.appendIPv6(frame, protocol, precedence, size)
	} else {
		frame = w.appendIPv4(frame, protocol, precedence, size)
	}
	transport := len(frame)
	frame = w.appendNoise(frame, size)
	packet, _ := inet.Parse(frame)
	checksumAt := map[inet.Protocol]int{inet.TCP: inet.TCPChecksumOffset, inet.UDP: inet.UDPChecksumOffset}[protocol]
	if checksumAt == 0 || size < 32 || packet.IsFragment || !isSuper && w.oneIn(2) {
		return w.appendNoise(frame, harness.Pick(w, 0, 0, 0, 9)), wire.Offload{}
	}
	frame[transport+12] = harness.Pick[byte](w, 5, 8) << 4
	binary.BigEndian.PutUint16(frame[transport+checksumAt:], packet.PseudoSum(frame, size))
	offload := wire.Offload{NeedsChecksum: true, ChecksumStart: uint16(transport), ChecksumOffset: uint16(checksumAt)}
	switch {
	case isSuper:
		offload.Segmentation = map[bool]wire.Segmentation{false: wire.SegmentTCP4, true: wire.SegmentTCP6}[isV6]
		offload.SegmentSize = uint16(harness.Pick(w, 1320, 1420) + w.IntN(45))
	case w.oneIn(4): // something on the way has lost the word that the checksum is still to be made
		offload = wire.Offload{}
	}
	return frame, offload
}

func (w *world) appendIPv4(frame []byte, protocol inet.Protocol, precedence byte, size int) []byte {
	options := harness.Pick(w, 0, 0, 0, 8)
	frame = append(frame, 8, 0, byte(0x45+options/4), precedence<<5|byte(w.IntN(32)))
	frame = binary.BigEndian.AppendUint16(frame, uint16(inet.IPv4Len+options+size))
	frame = append(frame, 0, 0, harness.Pick[byte](w, 0x40, 0x40, 0x40, 0, 0x20), harness.Pick[byte](w, 0, 0, 0, 0, 0, 5), 64, byte(protocol), 0, 0)
	return append(w.appendNoise(frame, 8), make([]byte, options)...)
}

func (w *world) appendIPv6(frame []byte, protocol inet.Protocol, precedence byte, size int) []byte {
	const destinationOptions = 60
	var extensions []byte
	for range harness.Pick(w, 0, 0, 0, 0, 1, 2, 5) {
		extensions = slices.Concat([]byte{byte(protocol), 0, 1, 4, 0, 0, 0, 0}, extensions)
		protocol = harness.Pick(w, inet.HopByHop, inet.HopByHop, destinationOptions, inet.Fragment)
	}
	frame = append(frame, 0x86, 0xdd, 0x60|precedence<<1|byte(w.IntN(2)), 0, 0, 0)
	frame = binary.BigEndian.AppendUint16(frame, uint16(len(extensions)+size))
	return append(w.appendNoise(append(frame, byte(protocol), 64), 32), extensions...)
}
