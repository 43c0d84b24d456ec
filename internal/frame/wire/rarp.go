package wire

import (
	"encoding/binary"

	"bridged/internal/frame/ether"
)

// rarpLen is that of a request on Ethernet for IPv4. The station's member is named in the padding that follows.
const rarpLen = 28

// AnnouncementFrame returns the broadcast with which a station asks for its own IPv4 address (RFC 903). Hosts
// ignore it and switches learn from it, so hypervisors announce a guest that has moved with it too.
func AnnouncementFrame(station, home ether.Addr) []byte {
	const hardwareEthernet, requestReverse, ipv4Len = 1, 3, 4
	w := &writer{b: ether.AppendHeader(make([]byte, 0, ether.MinLen), ether.Broadcast, station, ether.TypeRARP)}
	w.u16(hardwareEthernet).u16(uint16(ether.TypeIPv4)).u8(ether.AddrLen).u8(ipv4Len).u16(requestReverse)
	w.addr(station).u32(0).addr(station).u32(0)
	return w.u32(Marker<<8 | version).addr(home).b[:ether.MinLen]
}

// AnnouncedBy returns the bridge whose station an AnnouncementFrame is from, or zero for any other frame of at least a header's length.
func AnnouncedBy(frame []byte) ether.Addr {
	kind, offset := ether.Network(frame)
	mark := offset + rarpLen
	if kind != ether.TypeRARP || len(frame) < mark+4+ether.AddrLen || binary.BigEndian.Uint32(frame[mark:]) != Marker<<8|version {
		return 0
	}
	return ether.ReadAddr(frame[mark+4:])
}
