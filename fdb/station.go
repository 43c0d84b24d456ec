package fdb

// Key names a station: its VLAN and its address.
type Key uint64

// inUse keeps the key of a station apart from that of a free entry.
const inUse = 1 << 63

// MakeKey takes a 12-bit VLAN ID and a 48-bit MAC address, first octet highest.
func MakeKey(vlan uint16, address uint64) Key {
	return Key(inUse | uint64(vlan&0xfff)<<48 | address&(1<<48-1))
}

// VLAN returns the station's VLAN ID.
func (k Key) VLAN() uint16 { return uint16(k>>48) & 0xfff }

// Address returns the station's MAC address.
func (k Key) Address() uint64 { return uint64(k) & (1<<48 - 1) }

// Location is where a station is: a port of this bridge or of another one.
// Port numbers have 12 bits.
type Location uint64

const (
	remote Location = 1 << (60 + iota)
	edge
	static
	away
)

// Local is the location behind a port of this bridge.
func Local(port uint16) Location { return Location(port&0xfff) << 48 }

// Remote is the location behind a port of the bridge with a 48-bit stable ID.
// On an edge port there are only hosts, so no topology change can move them.
func Remote(bridge uint64, port uint16, onEdge bool) Location {
	location := remote | Local(port) | Location(bridge&(1<<48-1))
	if onEdge {
		location |= edge
	}
	return location
}

// Away is where a station waits that has left a local port. Hearing it does not
// move it from there; Place and Relocate do. A station that left alone is kept
// apart from those that left with their port.
func Away(port uint16, alone bool) Location {
	if alone {
		return away | edge | Local(port)
	}
	return away | Local(port)
}

// IsAway reports whether the station has left and not turned up yet.
func (l Location) IsAway() bool { return l&away != 0 }

// Port returns the port's number at its own bridge.
func (l Location) Port() uint16 { return uint16(l>>48) & 0xfff }

// Bridge returns the stable ID of a remote location's bridge.
func (l Location) Bridge() uint64 { return uint64(l) & (1<<48 - 1) }

// IsRemote reports whether the location is at another bridge.
func (l Location) IsRemote() bool { return l&remote != 0 }

// IsEdge reports whether a remote location is an edge port.
func (l Location) IsEdge() bool { return l&edge != 0 }

// IsStatic reports whether the station was pinned there.
func (l Location) IsStatic() bool { return l&static != 0 }

// Station is one entry of a table.
type Station struct {
	Key      Key
	Location Location
	// Seen is when it last sent a frame, in the caller's seconds.
	Seen uint32
}
