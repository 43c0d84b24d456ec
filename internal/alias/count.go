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

// Add counts frames at once.
func (c *Count) Add(frames, bytes uint64) {
	c.Frames.Add(frames)
	c.Bytes.Add(bytes)
	if c.total != nil {
		c.total.Add(frames)
	}
}

// Load says how busy a conversation is. A frame is work even without a payload.
func Load(frames, weight uint64) uint64 { return frames*ether.MinLen + weight }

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
	t.last.Add(t.frames, t.bytes)
	t.frames = 0
	t.bytes = 0
}

// Weight is what an aliased frame counts for. The sum stays the same when a NIC cuts,
// merges or pads frames, and with or without the tag. One without a payload, which nothing merges, counts for 1.
// One that has lost the flag that its checksum is still to be made is as good as dropped.
func Weight(frame []byte, offload *wire.Offload) int {
	switch ether.TypeOf(frame) {
	case ether.TypeIPv4, ether.TypeIPv6, ether.TypeCTag, ether.TypeSTag:
		return weighPacket(frame, offload)
	default:
		return len(frame) - ether.TypeOffset
	}
}

func weighPacket(frame []byte, offload *wire.Offload) int {
	packet, isIP := inet.Parse(frame)
	if !isIP {
		_, network := ether.Network(frame)
		return len(frame) - (network - ether.HeaderLen) - ether.TypeOffset
	}
	transport := frame[packet.Transport:]
	if offload.Segmentation == wire.SegmentNone {
		transport = packet.Payload(frame)
	}
	headerLen, checksumAt := transportHeader(frame, packet)
	// A host leaves the sum of the pseudo-header for its NIC to go on from.
	mayBeOpen := !offload.Pending() && headerLen > 0 && len(transport) >= checksumAt+2
	if mayBeOpen && binary.BigEndian.Uint16(transport[checksumAt:]) == packet.PseudoSum(frame, len(transport)) {
		return 0
	}
	return max(len(transport)-headerLen, 1)
}

// transportHeader describes the header that each segment of a packet would repeat after IP's. Its size is zero if there is none.
func transportHeader(frame []byte, packet inet.Packet) (size, checksumAt int) {
	const dataOffsetAt = 12
	switch transport := frame[packet.Transport:]; {
	case packet.IsFragment:
		return 0, 0
	case packet.Protocol == inet.UDP:
		return inet.UDPLen, inet.UDPChecksumOffset
	case packet.Protocol == inet.TCP && len(transport) > dataOffsetAt:
		return int(transport[dataOffsetAt]>>4) * 4, inet.TCPChecksumOffset
	default:
		return 0, 0
	}
}
