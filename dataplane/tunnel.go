package dataplane

import (
	"encoding/binary"

	"bridged/internal/forward"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// The offload header cannot say that its checksum lies inside a tunnel, such as
// TCP in VXLAN. The kernel would segment the outer packet and a NIC might sum
// the wrong bytes, so the ingress finishes such frames itself.

func isTunnelled(outer inet.Packet, offload wire.Offload) bool {
	return int(offload.ChecksumStart) >= outer.Transport+inet.IPv4Len
}

func (w *worker) handleTunnelled(in *port, frame []byte, offload wire.Offload, outer inet.Packet) {
	start := int(offload.ChecksumStart)
	checksumAt := start + int(offload.ChecksumOffset)
	if checksumAt+2 > len(frame) {
		in.drop(forward.Offload, 1)
		return
	}
	if offload.Segmentation == wire.SegmentNone {
		// The host has prepared the outer checksum for just this result.
		putChecksum(frame[checksumAt:], inet.Sum(frame[start:], 0))
		w.forward(in, frame, wire.Offload{})
		return
	}
	parts, ok := parseTunnel(frame, offload, outer)
	if !ok {
		in.drop(forward.Offload, 1)
		return
	}
	// Segments go to scratch, where the frame itself may lie.
	w.aside = append(w.aside[:0], frame...)
	for piece := range parts.pieces(w.aside, int(offload.SegmentSize)) {
		size := parts.headerLen + piece.size
		w.reserve(size)
		w.forward(in, parts.appendSegment(w.keep(size)[:0], w.aside, piece), wire.Offload{})
	}
}

func parseTunnel(frame []byte, offload wire.Offload, outer inet.Packet) (layout, bool) {
	l, ok := parseTransport(frame, offload)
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
			l.inner.Network, l.inner.IsV6 = at, isV6
			return l, true
		}
	}
	return l, false
}

// finishCarrier corrects the tunnel's own headers in a segment whose inside is finished.
func (l *layout) finishCarrier(segment []byte, index int) {
	be := binary.BigEndian
	switch carrier := segment[l.outer.Transport:]; {
	case l.outer.Protocol == inet.UDP:
		be.PutUint16(carrier[4:], uint16(len(carrier)))
		if be.Uint16(carrier[inet.UDPChecksumOffset:]) != 0 {
			resum(carrier, inet.UDPChecksumOffset, l.outer.PseudoSum(segment, len(carrier)))
		}
	case l.outer.Protocol == inet.GRE && carrier[0]&0x80 != 0:
		resum(carrier, 4, 0)
	}
	resize(segment, l.outer, index)
}
