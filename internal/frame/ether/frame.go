package ether

import (
	"encoding/binary"
	"fmt"
)

// Type is an EtherType, or the length field of an 802.3 frame.
type Type uint16

// EtherTypes that the bridge looks into.
const (
	TypeIPv4    Type = 0x0800
	TypeARP     Type = 0x0806
	TypeRARP    Type = 0x8035
	TypeCTag    Type = 0x8100
	TypeIPv6    Type = 0x86dd
	TypeEAPOL   Type = 0x888e
	TypeSTag    Type = 0x88a8
	TypeBridged Type = 0x88b5
	TypeLLDP    Type = 0x88cc
	// TypePreauthentication is EAPOL between a station and the next access point, over the LAN.
	TypePreauthentication Type = 0x88c7
)

// Sizes and offsets within a frame.
const (
	TypeOffset = 12
	HeaderLen  = 14
	TagLen     = 4
	// MinLen is the shortest frame that no NIC pads.
	MinLen = 60
)

// IsTag reports whether t introduces a VLAN tag.
func (t Type) IsTag() bool { return t == TypeCTag || t == TypeSTag }

// Destination reads a frame of at least HeaderLen bytes, as do Source and TypeOf.
func Destination(frame []byte) Addr { return ReadAddr(frame) }

// Source returns the address of the frame's sender.
func Source(frame []byte) Addr { return ReadAddr(frame[AddrLen:]) }

// TypeOf returns the field after the addresses, which may introduce a tag.
func TypeOf(frame []byte) Type { return Type(binary.BigEndian.Uint16(frame[TypeOffset:])) }

// AppendHeader starts a frame.
func AppendHeader(b []byte, destination, source Addr, kind Type) []byte {
	return binary.BigEndian.AppendUint16(source.Append(destination.Append(b)), uint16(kind))
}

// Network skips a frame's tags and returns the type and offset of what follows.
func Network(frame []byte) (Type, int) {
	kind, offset := TypeOf(frame), HeaderLen
	for kind.IsTag() && len(frame) >= offset+TagLen {
		kind = Type(binary.BigEndian.Uint16(frame[offset+2:]))
		offset += TagLen
	}
	return kind, offset
}

// VLAN is a VLAN ID. Zero stands for frames that belong to none.
type VLAN uint16

// MaxVLAN is the highest ID that 802.1Q lets a port use.
const MaxVLAN VLAN = 4094

// Phrase ends a sentence. It is empty for frames outside any VLAN, and else starts with a space.
func (v VLAN) Phrase() string {
	if v == 0 {
		return ""
	}
	return fmt.Sprint(" in VLAN ", uint16(v))
}

// PCP is an 802.1Q priority code point, 0 to 7.
type PCP uint8

// Priorities is the number of code points.
const Priorities = 8

// Rank orders priorities from 0, the most urgent. 802.1Q puts PCP 1 below PCP 0.
func (p PCP) Rank() int { return int([Priorities]uint8{6, 7, 5, 4, 3, 2, 1, 0}[p&7]) }

// PCPOfRank is the reverse of Rank.
func PCPOfRank(rank int) PCP { return [Priorities]PCP{7, 6, 5, 4, 3, 2, 0, 1}[rank] }

// TCI is the control field of a tag: PCP, DEI and VLAN.
type TCI uint16

// MakeTCI builds a field whose DEI is clear.
func MakeTCI(pcp PCP, vlan VLAN) TCI { return TCI(pcp)<<13 | TCI(vlan) }

// OuterTCI returns the first tag's field, if the frame has a whole tag.
func OuterTCI(frame []byte) (TCI, bool) {
	if !TypeOf(frame).IsTag() || len(frame) < HeaderLen+TagLen {
		return 0, false
	}
	return TCI(binary.BigEndian.Uint16(frame[HeaderLen:])), true
}

// PCP returns the priority.
func (t TCI) PCP() PCP { return PCP(t >> 13) }

// VLAN returns the VLAN ID.
func (t TCI) VLAN() VLAN { return VLAN(t & 0xfff) }

// WithPCP replaces the priority and keeps DEI and VLAN ID.
func (t TCI) WithPCP(pcp PCP) TCI { return t&0x1fff | TCI(pcp)<<13 }

// WithVLAN replaces the VLAN ID and keeps PCP and DEI.
func (t TCI) WithVLAN(vlan VLAN) TCI { return t&^0xfff | TCI(vlan) }
