package offload

import (
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// leastSegment is the smallest segment size that is worth the work.
const leastSegment = 64

// AsSuperFrame copies a TCP packet that exceeds an MTU into buffer, as a super-frame whose segments
// fit. It returns nil for any other frame. thunderbolt-net needs this: it claims to segment TCP, and
// delivers each super-frame whole, with its checksum made and no segment size.
func AsSuperFrame(buffer, frame []byte, state wire.Offload, mtu int) ([]byte, wire.Offload) {
	packet, segmentSize := segmentable(frame, state, mtu)
	if segmentSize == 0 {
		return nil, wire.Offload{}
	}
	state = wire.Offload{Segmentation: wire.SegmentTCP4, SegmentSize: uint16(segmentSize)}
	if packet.IsV6 {
		state.Segmentation = wire.SegmentTCP6
	}
	if frame[packet.Transport+13]&tcpWindowReduced != 0 {
		state.Segmentation |= wire.SegmentECN
	}
	// Other ports may get the frame as it is, so its checksum is reopened in the copy.
	buffer = append(buffer[:0], frame[:packet.End(frame)]...)
	return buffer, reopenChecksum(buffer, packet, state)
}

// segmentable returns a segment size of zero unless the frame has a whole and sound TCP packet that exceeds an MTU.
func segmentable(frame []byte, state wire.Offload, mtu int) (packet inet.Packet, segmentSize int) {
	packet, isIP := inet.Parse(frame)
	if !isIP || packet.Protocol != inet.TCP || packet.IsFragment {
		return packet, 0
	}
	end := packet.End(frame)
	if end > len(frame) || end-packet.Network <= mtu || end < packet.Transport+inet.TCPLen {
		return packet, 0
	}
	tcp := frame[packet.Transport:end]
	headerLen := int(tcp[12]>>4) * 4
	// Tags count against the MTU, since not every port has room for them.
	segmentSize = mtu - (packet.Transport - ether.HeaderLen) - headerLen
	if headerLen < inet.TCPLen || segmentSize < leastSegment {
		return packet, 0
	}
	// A damaged packet must not leave with good checksums.
	isSound := state.NeedsChecksum && int(state.ChecksumStart) == packet.Transport ||
		!state.NeedsChecksum && inet.Sum(tcp, packet.PseudoSum(frame, len(tcp))) == 0xffff
	if !isSound {
		return packet, 0
	}
	return packet, segmentSize
}
