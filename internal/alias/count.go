package alias

import (
	"encoding/binary"
	"sync/atomic"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// Count has frames, and the bytes of their payloads.
type Count struct {
	Frames, Bytes atomic.Uint64
	// total gets the frames too.
	total *atomic.Uint64
}

// Load says how busy a conversation is. A frame is work even without a payload.
func Load(frames, weight uint64) uint64 { return frames*minUnpadded + weight }

// Tally adds to counts for one worker. A run of frames for one count costs as much as a single one.
type Tally struct {
	last          *Count
	frames, bytes uint64
}

// Add counts a frame, by the next Settle at the latest.
func (t *Tally) Add(to *Count, bytes int) {
	if to != t.last {
		t.Settle()
		t.last = to
	}
	t.frames++
	t.bytes += uint64(bytes)
}

// Settle makes the frames so far show in their count.
func (t *Tally) Settle() {
	if t.frames == 0 {
		return
	}
	t.last.Frames.Add(t.frames)
	t.last.Bytes.Add(t.bytes)
	if t.last.total != nil {
		t.last.total.Add(t.frames)
	}
	t.frames = 0
	t.bytes = 0
}

// Weight is what an aliased frame counts for. The sum stays the same when a NIC cuts,
// merges or pads frames, and with or without the tag. One without a payload, which nothing merges, counts for 1.
// One that has lost the word that its checksum is still to be made is as good as dropped.
func Weight(frame []byte, offload wire.Offload) int {
	packet, isIP := inet.Parse(frame)
	if !isIP {
		_, network := ether.Network(frame)
		return max(len(frame)-network, 1)
	}
	size := len(frame) - packet.Transport
	if offload.Segmentation == wire.SegmentNone {
		size = len(packet.Payload(frame))
	}
	if !offload.Pending() && hasOpenChecksum(frame, packet) {
		return 0
	}
	return max(size-transportLen(frame, packet), 1)
}

// hasOpenChecksum finds the sum of the pseudo-header, which a host leaves for its NIC to go on from.
func hasOpenChecksum(frame []byte, packet inet.Packet) bool {
	at := inet.TCPChecksumOffset
	if packet.Protocol == inet.UDP {
		at = inet.UDPChecksumOffset
	}
	transport := packet.Payload(frame)
	if transportLen(frame, packet) == 0 || len(transport) < at+2 {
		return false
	}
	return binary.BigEndian.Uint16(transport[at:]) == packet.PseudoSum(frame, len(transport))
}

// transportLen is the size of the header that each segment of a packet would repeat after IP's.
func transportLen(frame []byte, packet inet.Packet) int {
	const dataOffsetAt = 12
	switch transport := frame[packet.Transport:]; {
	case packet.IsFragment:
		return 0
	case packet.Protocol == inet.UDP:
		return inet.UDPLen
	case packet.Protocol == inet.TCP && len(transport) > dataOffsetAt:
		return int(transport[dataOffsetAt]>>4) * 4
	default:
		return 0
	}
}
