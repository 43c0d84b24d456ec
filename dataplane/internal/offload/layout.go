package offload

import (
	"encoding/binary"
	"iter"

	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

const (
	tcpFinishFlags   = 0x09 // FIN and PSH belong to the last segment
	tcpWindowReduced = 0x80 // and CWR to the first
)

// layout locates the headers of a super-frame that differ from segment to segment.
type layout struct {
	inner, outer inet.Packet
	// tunnelled is set if there is an outer packet.
	tunnelled bool
	// headerLen covers all that each segment repeats.
	headerLen, checksumAt int
}

// piece is a part of a super-frame's payload.
type piece struct {
	index, offset, size int
	isLast              bool
}

// parseTransport finds the TCP or UDP header that is to be repeated.
func parseTransport(frame []byte, state wire.Offload) (l layout, ok bool) {
	start := int(state.ChecksumStart)
	l.inner.Transport = start
	l.checksumAt = start + int(state.ChecksumOffset)
	switch {
	case !state.NeedsChecksum || state.SegmentSize == 0 || l.checksumAt+2 > len(frame):
		return l, false
	case state.ChecksumOffset == inet.TCPChecksumOffset:
		l.inner.Protocol = inet.TCP
		l.headerLen = start + max(int(frame[start+12]>>4)*4, inet.TCPLen)
	case state.ChecksumOffset == inet.UDPChecksumOffset:
		l.inner.Protocol = inet.UDP
		l.headerLen = start + inet.UDPLen
	default:
		return l, false
	}
	return l, l.headerLen < len(frame) && l.headerLen+int(state.SegmentSize) <= wire.MaxFrame
}

// parsePlain describes a super-frame that is in no tunnel.
func parsePlain(frame []byte, state wire.Offload, packet inet.Packet) (layout, bool) {
	l, ok := parseTransport(frame, state)
	ok = ok && l.inner.Transport == packet.Transport && l.inner.Protocol == packet.Protocol
	l.inner = packet
	return l, ok
}

// pieces divides the frame's payload.
func (l *layout) pieces(frame []byte, size int) iter.Seq[piece] {
	return func(yield func(piece) bool) {
		payload := len(frame) - l.headerLen
		for index, offset := 0, 0; offset < payload; index, offset = index+1, offset+size {
			if !yield(piece{index: index, offset: offset, size: min(size, payload-offset), isLast: offset+size >= payload}) {
				return
			}
		}
	}
}

// appendSegment makes a finished frame of a piece, in an empty buffer.
func (l *layout) appendSegment(segment, frame []byte, p piece) []byte {
	segment = append(segment, frame[:l.headerLen]...)
	segment = append(segment, frame[l.headerLen+p.offset:][:p.size]...)
	l.renumber(segment, p)
	transport := segment[l.inner.Transport:]
	resum(transport, l.checksumAt-l.inner.Transport, l.inner.PseudoSum(segment, len(transport)))
	if l.tunnelled {
		l.finishOuter(segment, p.index)
	}
	return segment
}

// renumber corrects a piece's copy of the inner headers, but for the checksum of TCP or UDP.
func (l *layout) renumber(segment []byte, p piece) {
	be := binary.BigEndian
	resize(segment, l.inner, p.index)
	transport := segment[l.inner.Transport:]
	if l.inner.Protocol == inet.UDP {
		be.PutUint16(transport[4:], uint16(len(transport)))
		return
	}
	be.PutUint32(transport[4:], be.Uint32(transport[4:])+uint32(p.offset))
	if !p.isLast {
		transport[13] &^= tcpFinishFlags
	}
	if p.index > 0 {
		transport[13] &^= tcpWindowReduced
	}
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
