package offload

import (
	"encoding/binary"

	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// The offload header cannot say that its checksum lies inside a tunnel, such as
// TCP in VXLAN. The kernel would segment the outer packet and a NIC might sum
// the wrong bytes, so the ingress finishes such frames itself.

func isTunnelled(outer inet.Packet, state wire.Offload) bool {
	return int(state.ChecksumStart) >= outer.Transport+inet.IPv4Len
}

// finishTunnelled makes the inner checksum of a frame that needs no cutting, and reports whether it was one.
func finishTunnelled(frame []byte, state *wire.Offload) bool {
	start := int(state.ChecksumStart)
	checksumAt := start + int(state.ChecksumOffset)
	if state.Segmentation != wire.SegmentNone || checksumAt+2 > len(frame) {
		return false
	}
	// The host has prepared the outer checksum for just this result.
	putChecksum(frame[checksumAt:], inet.Sum(frame[start:], 0))
	*state = wire.Offload{}
	return true
}

func parseTunnel(frame []byte, state wire.Offload, outer inet.Packet) (layout, bool) {
	l, ok := parseTransport(frame, state)
	if !ok {
		return l, false
	}
	l.outer = outer
	l.tunnelled = true
	// Whatever the encapsulation, the inner IP header lies before the checksummed
	// part and gives the length of all that follows.
	start := l.inner.Transport
	for at := start - inet.IPv4Len; at >= outer.Transport; at-- {
		header, length := frame[at:], len(frame)-at
		isV4 := header[0]>>4 == 4 && int(header[0]&0xf)*4 == start-at && int(binary.BigEndian.Uint16(header[2:])) == length
		isV6 := header[0]>>4 == 6 && start-at >= inet.IPv6Len && int(binary.BigEndian.Uint16(header[4:])) == length-inet.IPv6Len
		if isV4 || isV6 {
			l.inner.Network = at
			l.inner.IsV6 = isV6
			return l, true
		}
	}
	return l, false
}

// finishOuter corrects the tunnel's own headers in a segment whose inside is finished.
func (l *layout) finishOuter(segment []byte, index int) {
	be := binary.BigEndian
	switch header := segment[l.outer.Transport:]; {
	case l.outer.Protocol == inet.UDP:
		be.PutUint16(header[4:], uint16(len(header)))
		if be.Uint16(header[inet.UDPChecksumOffset:]) != 0 {
			resum(header, inet.UDPChecksumOffset, l.outer.PseudoSum(segment, len(header)))
		}
	case l.outer.Protocol == inet.GRE && header[0]&0x80 != 0:
		resum(header, 4, 0)
	}
	resize(segment, l.outer, index)
}
