package socket

import (
	"encoding/binary"

	"golang.org/x/sys/unix"

	"bridged/internal/frame/wire"
)

// VnetLen is the size of the virtio_net_hdr before every frame on a data socket or TAP device.
const VnetLen = 10

// maxTCPHeader lets the kernel keep all headers of a super-frame in one piece.
const maxTCPHeader = 60

// ReadVnet returns the work that an offload header says is left in its frame.
func ReadVnet(b []byte) (o wire.Offload) {
	native := binary.NativeEndian
	if b[0]&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0 {
		o = wire.Offload{NeedsChecksum: true, ChecksumStart: native.Uint16(b[6:]), ChecksumOffset: native.Uint16(b[8:])}
	}
	if b[1] != 0 {
		o.Segmentation = wire.Segmentation(b[1])
		o.SegmentSize = native.Uint16(b[4:])
	}
	return o
}

// PutVnet writes the offload header of a frame.
func PutVnet(b []byte, o wire.Offload, frameLen int) {
	clear(b[:VnetLen])
	if !o.Pending() {
		return
	}
	native := binary.NativeEndian
	if o.NeedsChecksum {
		b[0] = unix.VIRTIO_NET_HDR_F_NEEDS_CSUM
	}
	b[1] = byte(o.Segmentation)
	native.PutUint16(b[2:], uint16(min(int(o.ChecksumStart)+maxTCPHeader, frameLen)))
	native.PutUint16(b[4:], o.SegmentSize)
	native.PutUint16(b[6:], o.ChecksumStart)
	native.PutUint16(b[8:], o.ChecksumOffset)
}
