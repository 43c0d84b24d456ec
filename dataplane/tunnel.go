package dataplane

import (
	"encoding/binary"

	"bridged/internal/forward"
	"bridged/internal/inet"
	"bridged/internal/wire"
)

// The offload header cannot say that its checksum lies inside a tunnel, such as
// TCP in VXLAN. The kernel would segment the outer packet and a NIC might sum
// the wrong bytes, so the ingress finishes such frames itself.

const (
	tcpChecksumOffset = 16
	udpChecksumOffset = 6
	tcpFinishFlags    = 0x09 // FIN and PSH belong to the last segment
	tcpWindowReduced  = 0x80 // and CWR to the first
)

func findTunnel(frame []byte, offload wire.Offload) (outer inet.Packet, tunnelled bool) {
	outer, isIP := inet.Parse(frame)
	return outer, isIP && int(offload.ChecksumStart) >= outer.Transport+inet.IPv4Len
}

// tunnel locates the headers that differ from segment to segment.
type tunnel struct {
	outer, inner inet.Packet
	// headerLen covers all that each segment repeats.
	headerLen, checksumAt int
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
	t, ok := parseTunnel(frame, offload, outer)
	if !ok {
		in.drop(forward.Offload, 1)
		return
	}
	// Segments go to scratch, where the frame itself may lie.
	w.tunnelled = append(w.tunnelled[:0], frame...)
	headers, payload := w.tunnelled[:t.headerLen], w.tunnelled[t.headerLen:]
	for index, offset := 0, 0; offset < len(payload); index++ {
		size := min(len(payload)-offset, int(offload.SegmentSize))
		w.reserve(len(headers) + size)
		segment := append(append(w.keep(len(headers) + size)[:0], headers...), payload[offset:offset+size]...)
		t.finish(segment, index, offset, offset+size == len(payload))
		w.forward(in, segment, wire.Offload{})
		offset += size
	}
}

func parseTunnel(frame []byte, offload wire.Offload, outer inet.Packet) (t tunnel, ok bool) {
	start := int(offload.ChecksumStart)
	t = tunnel{outer: outer, inner: inet.Packet{Transport: start}, checksumAt: start + int(offload.ChecksumOffset)}
	switch offload.ChecksumOffset {
	case tcpChecksumOffset:
		t.inner.Protocol, t.headerLen = inet.TCP, start+max(int(frame[start+12]>>4)*4, inet.TCPLen)
	case udpChecksumOffset:
		t.inner.Protocol, t.headerLen = inet.UDP, start+inet.UDPLen
	default:
		return t, false
	}
	if offload.SegmentSize == 0 || t.headerLen >= len(frame) {
		return t, false
	}
	// Whatever the encapsulation, the inner IP header lies before the checksummed
	// part and gives the length of all that follows.
	for at := start - inet.IPv4Len; at >= outer.Transport; at-- {
		header, length := frame[at:], len(frame)-at
		isV4 := header[0]>>4 == 4 && int(header[0]&0xf)*4 == start-at && int(binary.BigEndian.Uint16(header[2:])) == length
		isV6 := header[0]>>4 == 6 && start-at >= inet.IPv6Len && int(binary.BigEndian.Uint16(header[4:])) == length-inet.IPv6Len
		if isV4 || isV6 {
			t.inner.Network, t.inner.IsV6 = at, isV6
			return t, true
		}
	}
	return t, false
}

// finish corrects a segment's copy of the headers, from the inside out.
func (t *tunnel) finish(segment []byte, index, offset int, isLast bool) {
	be := binary.BigEndian
	transport := segment[t.inner.Transport:]
	if t.inner.Protocol == inet.UDP {
		be.PutUint16(transport[4:], uint16(len(transport)))
	} else {
		be.PutUint32(transport[4:], be.Uint32(transport[4:])+uint32(offset))
		if !isLast {
			transport[13] &^= tcpFinishFlags
		}
		if index > 0 {
			transport[13] &^= tcpWindowReduced
		}
	}
	resum(transport, t.checksumAt-t.inner.Transport, t.inner.PseudoSum(segment, len(transport)))
	resize(segment, t.inner, index)
	switch carrier := segment[t.outer.Transport:]; {
	case t.outer.Protocol == inet.UDP:
		be.PutUint16(carrier[4:], uint16(len(carrier)))
		if be.Uint16(carrier[udpChecksumOffset:]) != 0 {
			resum(carrier, udpChecksumOffset, t.outer.PseudoSum(segment, len(carrier)))
		}
	case t.outer.Protocol == inet.GRE && carrier[0]&0x80 != 0:
		resum(carrier, 4, 0)
	}
	resize(segment, t.outer, index)
}

func resize(segment []byte, packet inet.Packet, index int) {
	be, header := binary.BigEndian, segment[packet.Network:]
	if packet.IsV6 {
		be.PutUint16(header[4:], uint16(len(header)-inet.IPv6Len))
		return
	}
	be.PutUint16(header[2:], uint16(len(header)))
	be.PutUint16(header[4:], be.Uint16(header[4:])+uint16(index))
	resum(segment[packet.Network:packet.Transport], 10, 0)
}

func resum(covered []byte, at int, pseudo uint16) {
	clear(covered[at : at+2])
	putChecksum(covered[at:], inet.Sum(covered, pseudo))
}

// putChecksum avoids zero, which in UDP means that there is none.
func putChecksum(field []byte, sum uint16) {
	if sum == 0xffff {
		sum = 0
	}
	binary.BigEndian.PutUint16(field, ^sum)
}
