package dataplane

import (
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// thunderbolt-net claims to segment TCP, and delivers each super-frame whole, with its checksum made and no segment size.

// leastSegment is the smallest segment size that is worth the work.
const leastSegment = 64

// exceedsMTU reports whether the verdict's frame is no super-frame, and may be too big for a port.
func (w *worker) exceedsMTU(id forward.PortID) bool {
	v := &w.verdict
	return len(v.Frame) > ether.HeaderLen+w.table.Ports[id].MTU && v.Offload.Segmentation == wire.SegmentNone
}

// emitOversized sends a TCP packet as a super-frame whose segments fit the port. Any other frame is left to the kernel's check.
func (w *worker) emitOversized(box *outbox) {
	v := &w.verdict
	whole, offload := v.Frame, v.Offload
	packet, segmentSize := segmentable(whole, offload, w.table.Ports[box.port.id].MTU)
	if segmentSize == 0 {
		w.emitAsItIs(box)
		return
	}
	// Other ports may get the frame as it is, so its checksum is reopened in a copy.
	w.oversized = append(w.oversized[:0], whole[:packet.End(whole)]...)
	segments := wire.Offload{Segmentation: wire.SegmentTCP4, SegmentSize: uint16(segmentSize)}
	if packet.IsV6 {
		segments.Segmentation = wire.SegmentTCP6
	}
	if whole[packet.Transport+13]&tcpWindowReduced != 0 {
		segments.Segmentation |= wire.SegmentECN
	}
	v.Frame = w.oversized
	v.Offload = reopenChecksum(v.Frame, packet, segments)
	w.emitUnfinished(box)
	w.sendPending()
	v.Frame, v.Offload = whole, offload
}

func (w *worker) emitAsItIs(box *outbox) {
	if w.verdict.Offload.Pending() {
		w.emitUnfinished(box)
	} else {
		w.addBare(box)
	}
}

// segmentable returns a segment size of zero unless the frame has a whole and sound TCP packet that exceeds an MTU.
func segmentable(frame []byte, offload wire.Offload, mtu int) (packet inet.Packet, segmentSize int) {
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
	isSound := offload.NeedsChecksum && int(offload.ChecksumStart) == packet.Transport ||
		!offload.NeedsChecksum && inet.Sum(tcp, packet.PseudoSum(frame, len(tcp))) == 0xffff
	if !isSound {
		return packet, 0
	}
	return packet, segmentSize
}
