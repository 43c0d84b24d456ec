// Package offload finishes the frames that a host or a NIC has left to others, where the next kernel
// could not: it makes checksums and cuts super-frames. It does no I/O. docs/offloads.md has all the kinds.
//
// At the ingress a frame meets Prepare, and Cutter.Split if it cannot go on in one piece. At the
// egress it meets AsSuperFrame if it exceeds the MTU, and Cutter.Segment unless Support.Takes it.
package offload

import (
	"encoding/binary"
	"hash/crc32"
	"math"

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

// Prepare takes an arriving frame with work left in it. It does in place the work that an offload
// header cannot pass on to another port, and reports whether the frame can now go on in one piece.
func Prepare(frame []byte, state *wire.Offload) bool {
	packet, isIP := inet.Parse(frame)
	if isIP && !state.NeedsChecksum {
		*state = reopenChecksum(frame, packet, *state)
	}
	switch {
	case hasTooManySegments(frame, *state):
		return false
	case !isIP || !state.NeedsChecksum:
		return true
	case isTunnelled(packet, *state):
		return finishTunnelled(frame, state)
	case needsCRC(frame, packet, *state):
		finishCRC(frame[packet.Transport:])
		*state = wire.Offload{}
		return true
	default:
		return len(frame) <= math.MaxUint16 || packet.Protocol != inet.TCP
	}
}

func hasTooManySegments(frame []byte, state wire.Offload) bool {
	return state.SegmentSize > 0 && min(len(frame), math.MaxUint16) > maxSegments*int(state.SegmentSize)
}

// reopenChecksum leaves the checksum of a merged frame to the egress. Some NICs
// merge segments and keep the first one's, which a local port would refuse.
func reopenChecksum(frame []byte, packet inet.Packet, state wire.Offload) wire.Offload {
	protocol, at := inet.TCP, inet.TCPChecksumOffset
	if state.Segmentation == wire.SegmentUDP {
		protocol, at = inet.UDP, inet.UDPChecksumOffset
	}
	transport := frame[packet.Transport:]
	if packet.Protocol != protocol || len(transport) < at+2 {
		return state
	}
	binary.BigEndian.PutUint16(transport[at:], packet.PseudoSum(frame, len(transport)))
	state.NeedsChecksum = true
	state.ChecksumStart = uint16(packet.Transport)
	state.ChecksumOffset = uint16(at)
	return state
}

// needsCRC finds SCTP, whose CRC the offload header passes off as an Internet checksum.
func needsCRC(frame []byte, packet inet.Packet, state wire.Offload) bool {
	isWhole := state.Segmentation == wire.SegmentNone && len(frame) >= packet.Transport+sctpChecksumOffset+4
	return packet.Protocol == inet.SCTP && state.ChecksumOffset == sctpChecksumOffset && isWhole
}

func finishCRC(sctp []byte) {
	field := sctp[sctpChecksumOffset:][:4]
	clear(field)
	binary.LittleEndian.PutUint32(field, crc32.Checksum(sctp, castagnoli))
}

// Support says which super-frames an interface's kernel takes from a packet socket.
// A frame may have entered the island at a newer kernel, or by another kind of device.
type Support struct{ SegmentsUDP, RefusesSuperFrames bool }

// Takes reports whether a frame of a size can be handed over as it is.
func (s Support) Takes(size int, state *wire.Offload) bool {
	if state.Segmentation == wire.SegmentNone {
		return true
	}
	return !s.RefusesSuperFrames && (state.Segmentation != wire.SegmentUDP || s.TakesUDP(size, state))
}

// TakesUDP reports whether the kernel knows super-frames of UDP with as many segments as this one.
func (s Support) TakesUDP(size int, state *wire.Offload) bool {
	payload := size - int(state.ChecksumStart) - inet.UDPLen
	return s.SegmentsUDP && payload <= maxUDPSegments*int(state.SegmentSize)
}
