package offload

import (
	"encoding/binary"
	"math"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

const (
	// bufferSize holds the segments of an ordinary super-frame, and any one segment.
	bufferSize = 2 * wire.MaxFrame
	// bigPiece leaves room for tags below the 64 KiB that every device takes.
	bigPiece = math.MaxUint16 - 4*ether.TagLen
)

// Cutter cuts super-frames. It lends each part to a function take, and calls flush before
// it overwrites any, which may be in a later call. The zero value is ready for one goroutine.
type Cutter struct {
	buffer []byte
	// original has the headers of the frame of BIG TCP in hand.
	original []byte
}

// Split cuts an arriving frame that Prepare has held back. It returns false, and no part, if the offload header is false.
func (c *Cutter) Split(frame []byte, state wire.Offload, take func([]byte, wire.Offload), flush func()) bool {
	packet, isIP := inet.Parse(frame)
	if !isIP || hasTooManySegments(frame, state) {
		return false
	}
	if !isTunnelled(packet, state) {
		return c.splitBig(frame, state, packet, take, flush)
	}
	headers, ok := parseTunnel(frame, state, packet)
	if ok {
		c.cut(frame, &headers, int(state.SegmentSize), take, flush)
	}
	return ok
}

// Segment cuts a leaving super-frame into finished frames. It returns false, and no part, if the offload header is false.
func (c *Cutter) Segment(frame []byte, state wire.Offload, take func([]byte, wire.Offload), flush func()) bool {
	packet, isIP := inet.Parse(frame)
	headers, ok := parsePlain(frame, state, packet)
	if !isIP || !ok || hasTooManySegments(frame, state) {
		return false
	}
	c.cut(frame, &headers, int(state.SegmentSize), take, flush)
	return true
}

func (c *Cutter) cut(frame []byte, headers *layout, segmentSize int, take func([]byte, wire.Offload), flush func()) {
	if c.buffer == nil {
		c.buffer = make([]byte, 0, bufferSize)
	}
	for piece := range headers.pieces(frame, segmentSize) {
		if len(c.buffer)+headers.headerLen+piece.size > bufferSize {
			flush()
			c.buffer = c.buffer[:0]
		}
		segment := headers.appendSegment(c.buffer[len(c.buffer):], frame, piece)
		c.buffer = c.buffer[:len(c.buffer)+len(segment)]
		take(segment, wire.Offload{})
	}
}

// splitBig cuts a frame of BIG TCP into ordinary super-frames, in place:
// the headers of each overwrite the end of the one before.
func (c *Cutter) splitBig(frame []byte, state wire.Offload, packet inet.Packet, take func([]byte, wire.Offload), flush func()) bool {
	if packet.HasJumboOption(frame) {
		frame = packet.RemoveJumboOption(frame)
		state = state.Shifted(-inet.JumboOptionLen)
		packet.Transport -= inet.JumboOptionLen
	}
	headers, ok := parsePlain(frame, state, packet)
	segmentSize := int(state.SegmentSize)
	if !ok || headers.headerLen+segmentSize > bigPiece {
		return false
	}
	c.original = append(c.original[:0], frame[:headers.headerLen]...)
	for piece := range headers.pieces(frame, (bigPiece-headers.headerLen)/segmentSize*segmentSize) {
		part := frame[piece.offset : piece.offset+headers.headerLen+piece.size]
		copy(part, c.original)
		piece.index = piece.offset / segmentSize
		headers.renumber(part, piece)
		binary.BigEndian.PutUint16(part[headers.checksumAt:], packet.PseudoSum(part, len(part)-packet.Transport))
		take(part, state)
		flush()
	}
	return true
}
