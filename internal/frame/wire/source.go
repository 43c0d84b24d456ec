package wire

import "bridged/internal/frame/ether"

// PlainSource is the address from which a port sends BPDUs and hellos on plain Ethernet. The NIC's own may belong
// to a station, as when the local port has taken it over, and a blocked port would then draw that station's frames.
func PlainSource(nic ether.Addr) ether.Addr {
	const local = 1 << 41
	return (nic ^ Marker<<16) | local
}

// IsSamePort reports whether a source is an address that was heard before, or the PlainSource for that.
func IsSamePort(known, source ether.Addr) bool {
	return source == known || source == PlainSource(known)
}
