package dataplane

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"bridged/internal/alias"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

const (
	sctpChecksumOffset = 8
	// maxUDPSegments is the most that every kernel takes in one super-frame.
	maxUDPSegments = 64
	// maxSegments bounds the work that one frame can make. It is 64 KiB in segments of 32 bytes.
	maxSegments = 2048
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// handleUnfinished forwards a frame that has work left in it. What the offload
// header cannot say to another port is done here. docs/offloads.md has all the kinds.
func (w *worker) handleUnfinished(in *port, frame []byte, offload wire.Offload) {
	packet, isIP := inet.Parse(frame)
	if isIP && !offload.NeedsChecksum {
		offload = reopenChecksum(frame, packet, offload)
	}
	switch {
	case hasTooManySegments(frame, offload):
		in.drop(forward.Offload, 1)
	case !isIP || !offload.NeedsChecksum:
		w.forward(in, frame, offload)
	case isTunnelled(packet, offload):
		w.handleTunnelled(in, frame, offload, packet)
	case needsCRC(frame, packet, offload):
		finishCRC(frame[packet.Transport:])
		w.forward(in, frame, wire.Offload{})
	case len(frame) > math.MaxUint16 && packet.Protocol == inet.TCP:
		w.handleBig(in, frame, offload, packet)
	default:
		w.forward(in, frame, offload)
	}
}

func hasTooManySegments(frame []byte, offload wire.Offload) bool {
	return offload.SegmentSize > 0 && min(len(frame), math.MaxUint16) > maxSegments*int(offload.SegmentSize)
}

// reopenChecksum leaves the checksum of a merged frame to the egress. Some NICs
// merge segments and keep the first one's, which a local port would refuse.
func reopenChecksum(frame []byte, packet inet.Packet, offload wire.Offload) wire.Offload {
	protocol, at := inet.TCP, inet.TCPChecksumOffset
	if offload.Segmentation == wire.SegmentUDP {
		protocol, at = inet.UDP, inet.UDPChecksumOffset
	}
	transport := frame[packet.Transport:]
	if packet.Protocol != protocol || len(transport) < at+2 {
		return offload
	}
	binary.BigEndian.PutUint16(transport[at:], packet.PseudoSum(frame, len(transport)))
	offload.NeedsChecksum = true
	offload.ChecksumStart = uint16(packet.Transport)
	offload.ChecksumOffset = uint16(at)
	return offload
}

// needsCRC finds SCTP, whose CRC the offload header passes off as an Internet checksum.
func needsCRC(frame []byte, packet inet.Packet, offload wire.Offload) bool {
	isWhole := offload.Segmentation == wire.SegmentNone && len(frame) >= packet.Transport+sctpChecksumOffset+4
	return packet.Protocol == inet.SCTP && offload.ChecksumOffset == sctpChecksumOffset && isWhole
}

func finishCRC(sctp []byte) {
	field := sctp[sctpChecksumOffset:][:4]
	clear(field)
	binary.LittleEndian.PutUint32(field, crc32.Checksum(sctp, castagnoli))
}

// emitUnfinished sends the verdict's frame, and first does what the port's kernel
// cannot: the ingress may have a newer kernel, or an older daemon.
func (w *worker) emitUnfinished(box *outbox) {
	v := &w.verdict
	switch {
	case v.Offload.ChecksumOffset == sctpChecksumOffset:
		if packet, isIP := inet.Parse(v.Frame); isIP && needsCRC(v.Frame, packet, v.Offload) {
			finishCRC(v.Frame[packet.Transport:])
			v.Offload = wire.Offload{}
		}
	case v.Offload.Segmentation == wire.SegmentUDP && !box.port.takesUDP(len(v.Frame), v.Offload):
		w.emitBareSegments(box.port)
		return
	case v.Offload.Segmentation != wire.SegmentNone && box.port.refusesSuperFrames:
		w.emitBareSegments(box.port)
		return
	}
	w.addBare(box)
}

func (p *port) takesUDP(size int, offload wire.Offload) bool {
	payload := size - int(offload.ChecksumStart) - inet.UDPLen
	return p.segmentsUDP && payload <= maxUDPSegments*int(offload.SegmentSize)
}

// emitBareSegments sends the verdict's super-frame one segment at a time.
func (w *worker) emitBareSegments(out *port) {
	v := &w.verdict
	whole, offload := v.Frame, v.Offload
	v.Offload = wire.Offload{}
	w.cut(out, whole, offload, func(segment []byte) {
		v.Frame = segment
		if box := w.outboxFor(out.id); box != nil {
			w.addBare(box)
		}
	})
	v.Frame, v.Offload = whole, offload
}

// emitAliasedSegments is the same for a core link.
func (w *worker) emitAliasedSegments(out *port, a *alias.Alias) {
	v := &w.verdict
	whole, offload := v.Payload, v.Header.Offload
	v.Header.Offload = wire.Offload{}
	w.cut(out, whole, offload, func(segment []byte) {
		v.Payload = segment
		w.emitAliased(out.id, a)
	})
	v.Payload, v.Header.Offload = whole, offload
}

// cut has emit put each finished segment of a super-frame in a port's outbox, and then sends them.
func (w *worker) cut(out *port, whole []byte, offload wire.Offload, emit func(segment []byte)) {
	packet, isIP := inet.Parse(whole)
	parts, ok := parsePlain(whole, offload, packet)
	if !isIP || !ok || hasTooManySegments(whole, offload) {
		out.drop(forward.Offload, 1)
		return
	}
	segmentSize := int(offload.SegmentSize)
	w.segments = slices.Grow(w.segments[:0], len(whole)+len(whole)/segmentSize*parts.headerLen)
	free := w.segments
	for piece := range parts.pieces(whole, segmentSize) {
		segment := parts.appendSegment(free, whole, piece)
		free = segment[len(segment):]
		emit(segment)
	}
	w.sendPending()
}

// bigPiece leaves room for tags below the 64 KiB that every device takes.
const bigPiece = math.MaxUint16 - 4*ether.TagLen

// handleBig cuts a frame of BIG TCP into ordinary super-frames, where it lies:
// the headers of each overwrite the end of the one before.
func (w *worker) handleBig(in *port, frame []byte, offload wire.Offload, packet inet.Packet) {
	if packet.HasJumboOption(frame) {
		frame = packet.RemoveJumboOption(frame)
		offload = offload.Shifted(-inet.JumboOptionLen)
		packet.Transport -= inet.JumboOptionLen
	}
	parts, ok := parsePlain(frame, offload, packet)
	segmentSize := int(offload.SegmentSize)
	if !ok || parts.headerLen+segmentSize > bigPiece {
		in.drop(forward.Offload, 1)
		return
	}
	w.aside = append(w.aside[:0], frame[:parts.headerLen]...)
	for piece := range parts.pieces(frame, (bigPiece-parts.headerLen)/segmentSize*segmentSize) {
		part := frame[piece.offset : piece.offset+parts.headerLen+piece.size]
		copy(part, w.aside)
		piece.index = piece.offset / segmentSize
		parts.renumber(part, piece)
		binary.BigEndian.PutUint16(part[parts.checksumAt:], packet.PseudoSum(part, len(part)-packet.Transport))
		w.forward(in, part, offload)
		w.flush()
	}
}
