// Package hlmac implements hierarchical local MAC addresses. An address spells
// the path from the root of a tree, one non-zero coordinate for each level, so
// a bridge can forward along the tree knowing only its own address.
package hlmac

import (
	"encoding/binary"
	"math/bits"
	"net"
)

// Bits is the room for coordinates: a MAC address less its I/G and U/L bits.
const Bits = 46

// Address holds the coordinates from bit 45 downwards, padded with zeros.
type Address uint64

// FromMAC extracts the address from a MAC address held in 48 bits, first octet highest.
func FromMAC(mac uint64) Address { return Address(mac>>42&0x3f<<40 | mac&(1<<40-1)) }

// MAC returns a as a locally administered unicast MAC address, first octet highest.
func (a Address) MAC() uint64 { return uint64(a>>40)<<42 | 1<<41 | uint64(a)&(1<<40-1) }

func (a Address) String() string {
	return net.HardwareAddr(binary.BigEndian.AppendUint64(nil, a.MAC())[2:]).String()
}

// Format says how many bits a bridge takes for its children's coordinates.
// Bridges of different formats can share a tree.
type Format uint8

const (
	// Compact takes just the bits that number the bridge's links.
	Compact Format = iota
	// Octets takes six bits at the root and eight below it.
	Octets
)

// Prefix is a bridge's own address and the number of bits in use. The zero
// value is the root's.
type Prefix struct {
	Address Address
	Length  uint8
}

// Valid reports whether the prefix fits and has no bits set beyond its length.
func (p Prefix) Valid() bool {
	return p.Length <= Bits && p.Address>>Bits == 0 && p.Address&(1<<(Bits-p.Length)-1) == 0
}

// Contains reports whether a is the bridge's own address or a descendant's.
func (p Prefix) Contains(a Address) bool { return (a^p.Address)>>(Bits-p.Length) == 0 }

// Node is all that a bridge needs to assign and decode addresses.
type Node struct {
	Prefix
	// Width is the number of bits in its children's coordinates.
	Width uint8
}

// Node returns the node at p for a bridge with the given number of links. Near
// the end of the address its width may be too small for them, or zero.
func (f Format) Node(p Prefix, links int) Node {
	room := Bits - p.Length
	switch {
	case f == Compact:
		return Node{p, min(uint8(bits.Len(uint(links))), room)}
	case p.Length == 0:
		return Node{p, 6}
	case room < 8:
		return Node{p, 0}
	default:
		return Node{p, 8}
	}
}

// Child returns the prefix at a coordinate, or false if the coordinate does not fit.
func (n Node) Child(coordinate int) (Prefix, bool) {
	if coordinate < 1 || coordinate >= 1<<n.Width {
		return Prefix{}, false
	}
	length := n.Length + n.Width
	return Prefix{n.Address | Address(coordinate)<<(Bits-length), length}, true
}

// Direction is where a destination lies, seen from a node.
type Direction uint8

// The directions. Here also covers addresses under the node that no child can have.
const (
	Here Direction = iota
	Up
	Down
)

// Decode says where to send a frame for destination, and for Down, at which coordinate.
func (n Node) Decode(destination Address) (Direction, int) {
	if !n.Contains(destination) {
		return Up, 0
	}
	coordinate := int(destination>>(Bits-n.Length-n.Width)) & (1<<n.Width - 1)
	if coordinate == 0 {
		return Here, 0
	}
	return Down, coordinate
}
