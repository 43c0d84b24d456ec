package snoop

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

// The daemon has no IP address. These lose the election against any usual one.
var (
	// By RFC 4541 a switch takes a port for a router's only after a query from a real address. This one is kept for documentation.
	lowlyV4 = netip.MustParseAddr("203.0.113.254")
	lowlyV6 = netip.MustParseAddr("fe80::ffff:ffff:ffff:fffe")
	// A host that filters by reverse path hears only queries from this one.
	noAddressV4 = netip.IPv4Unspecified()
)

// ownPrefix starts the source address of every daemon's queries.
const (
	ownPrefix ether.Addr = 0x06b7_0000_0000
	ownBits   ether.Addr = 0xffff_ffff
	// standInBits make an address that loses against that of the daemon in whose place it asks.
	standInBits ether.Addr = 0xffff_0000
)

func isADaemons(sender ether.Addr) bool { return sender&^ownBits == ownPrefix }

// Query is a frame to send in a VLAN. It has no tag.
type Query struct {
	VLAN  ether.VLAN
	Frame []byte
}

// question is what a query asks.
type question struct {
	forward.Domain
	// group is the zero value in a general query.
	group    netip.Addr
	response time.Duration
	dialect  dialect
}

// minResponse is the unit of IGMP's response time.
const minResponse = 100 * time.Millisecond

// asProxy encodes a query that only hosts are to heed. A kernel bridge yields to any general query that it
// snoops, even from 0.0.0.0, but it snoops no broadcast. Hosts take IP multicast that way too (RFC 1122 3.3.6).
func (q question) asProxy(sender ether.Addr) Query {
	query := q.from(sender, noAddressV4)
	if !q.group.IsValid() {
		copy(query.Frame, ether.AppendHeader(nil, ether.Broadcast, sender, ether.TypeOf(query.Frame)))
	}
	return query
}

// asQuerier encodes a general query for hosts and switches. The last frame is the one that stands for election.
func (q question) asQuerier(sender ether.Addr) []Query {
	if q.IsV6 {
		return []Query{q.from(sender, lowlyV4)}
	}
	return []Query{q.asProxy(sender), q.from(sender, lowlyV4)}
}

// from encodes the query. Only IPv4 has a choice of sources.
func (q question) from(sender ether.Addr, sourceV4 netip.Addr) Query {
	var frame []byte
	if q.IsV6 {
		frame = q.mld(sender)
	} else {
		frame = q.igmp(sender, sourceV4)
	}
	return Query{VLAN: q.VLAN, Frame: append(frame, make([]byte, max(ether.MinLen-len(frame), 0))...)}
}

// ends gives the packet's destination, and the group in its body.
func (q question) ends(everyone, none netip.Addr) (destination netip.Addr, group []byte) {
	if q.group.IsValid() {
		return q.group, q.group.AsSlice()
	}
	return everyone, none.AsSlice()
}

// tail is the robustness, the interval and no sources.
func (q question) tail() []byte {
	if q.dialect.isOld {
		return nil
	}
	return []byte{cmp.Or(q.dialect.robustness, 2), cmp.Or(q.dialect.intervalCode, byte(queryInterval/time.Second)), 0, 0}
}

func (q question) igmp(sender ether.Addr, source netip.Addr) []byte {
	destination, group := q.ends(allHosts, noAddressV4)
	body := slices.Concat([]byte{inet.IGMPQuery, byte(q.response / minResponse), 0, 0}, group, q.tail())
	binary.BigEndian.PutUint16(body[2:], ^inet.Sum(body, 0))
	routerAlert := []byte{0x94, 4, 0, 0}
	length := byte(inet.IPv4Len + len(routerAlert) + len(body))
	header := slices.Concat([]byte{0x46, 0xc0, 0, length, 0, 0, 0x40, 0, 1, byte(inet.IGMP), 0, 0}, source.AsSlice(), destination.AsSlice(), routerAlert)
	binary.BigEndian.PutUint16(header[10:], ^inet.Sum(header, 0))
	return slices.Concat(ether.AppendHeader(nil, groupAddress(destination), sender, ether.TypeIPv4), header, body)
}

func (q question) mld(sender ether.Addr) []byte {
	destination, group := q.ends(allNodes, netip.IPv6Unspecified())
	delay := binary.BigEndian.AppendUint16(nil, uint16(q.response.Milliseconds()))
	body := slices.Concat([]byte{inet.MLDQuery, 0, 0, 0}, delay, []byte{0, 0}, group, q.tail())
	routerAlert := []byte{byte(inet.ICMPv6), 0, 5, 2, 0, 0, 1, 0}
	header := slices.Concat([]byte{0x6c, 0, 0, 0, 0, byte(len(routerAlert) + len(body)), byte(inet.HopByHop), 1}, lowlyV6.AsSlice(), destination.AsSlice())
	frame := slices.Concat(ether.AppendHeader(nil, groupAddress(destination), sender, ether.TypeIPv6), header, routerAlert, body)
	packet, _ := inet.Parse(frame)
	binary.BigEndian.PutUint16(frame[packet.Transport+2:], ^inet.Sum(body, packet.PseudoSum(frame, len(body))))
	return frame
}
