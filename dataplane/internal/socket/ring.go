package socket

import (
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	cacheLine = 64
	// BlockSize is that of a ring's blocks, and a multiple of every page size.
	BlockSize = 64 << 10
)

// geometry is the shape of a ring. A slot is an odd number of cache lines: with
// a power of two, all slots would compete for the same few sets of the cache.
type geometry struct{ slotSize, blocks uint32 }

// geometryFor fits a frame of the MTU into a slot. Larger ones still arrive, at a system call each.
func geometryFor(mtu, rings int) geometry {
	g := geometry{27 * cacheLine, 56}
	if mtu > 1600 {
		g = geometry{145 * cacheLine, 96}
	}
	if rings > 1 {
		g.blocks /= 2
	}
	return g
}

// ring is memory shared with the kernel, as TPACKET_V2, which hands over each
// frame at once; V3 would hold a lone frame until its block timed out. A slot is
// ours from the atomic load that finds it ready until the atomic store in
// release. Those order all other accesses, on arm64 too.
type ring struct {
	memory []byte
	geometry
	// These are offsets. Slots from released up to next have been read and may still be referred to.
	next, released uint32
	// latest is the slot that was taken last.
	latest uint32
	// touched only keeps the compiler from dropping the loads of ready.
	touched byte
}

// MapRing gives a socket a PACKET_RX_RING or a PACKET_TX_RING, in blocks of 64 KiB.
func (fd FD) MapRing(direction int, slotSize, blocks uint32) ([]byte, error) {
	if err := unix.SetsockoptInt(int(fd), unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2); err != nil {
		return nil, err
	}
	request := unix.TpacketReq{Block_size: BlockSize, Block_nr: blocks, Frame_size: slotSize, Frame_nr: BlockSize / slotSize * blocks}
	if err := unix.SetsockoptTpacketReq(int(fd), unix.SOL_PACKET, direction, &request); err != nil {
		return nil, err
	}
	return unix.Mmap(int(fd), 0, int(blocks)*BlockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
}

// attach makes it a socket's. A frame that is too long for a slot leaves a mark there, and is read from the socket.
func (r *ring) attach(fd FD) error {
	err := fd.enable(unix.PACKET_COPY_THRESH)
	if err == nil {
		r.memory, err = fd.MapRing(unix.PACKET_RX_RING, r.slotSize, r.blocks)
	}
	if err != nil {
		return fmt.Errorf("receive ring: %w", err)
	}
	return nil
}

func (r *ring) slot(offset uint32) (*unix.Tpacket2Hdr, []byte) {
	slot := r.memory[offset : offset+r.slotSize]
	return (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0])), slot
}

// following skips what is left of a block when no slot fits there.
func (r *ring) following(offset uint32) uint32 {
	if offset%BlockSize+2*r.slotSize <= BlockSize {
		return offset + r.slotSize
	}
	if next := offset/BlockSize + 1; next < r.blocks {
		return next * BlockSize
	}
	return 0
}

// ready counts the slots that the kernel has filled, up to a batch. It also
// touches the start of each frame: another core wrote them, and in a tight loop
// the cache misses overlap.
func (r *ring) ready() (count int) {
	var touched byte
	for n := r.next; count < BatchSize; n, count = r.following(n), count+1 {
		header, slot := r.slot(n)
		if atomic.LoadUint32(&header.Status)&unix.TP_STATUS_USER == 0 {
			break
		}
		touched += slot[cacheLine] + slot[2*cacheLine]
	}
	r.touched = touched
	return count
}

// isFilled reports whether some eighths of the ring hold frames.
func (r *ring) isFilled(eighths uint32) bool {
	header, _ := r.slot((r.released + r.blocks*eighths/8*BlockSize) % (r.blocks * BlockSize))
	return atomic.LoadUint32(&header.Status)&unix.TP_STATUS_USER != 0
}

// take returns the next of the slots that are ready.
func (r *ring) take() (*unix.Tpacket2Hdr, []byte) {
	header, slot := r.slot(r.next)
	r.latest = r.next
	r.next = r.following(r.next)
	return header, slot
}

// stamp is when the kernel filled a slot.
func (r *ring) stamp(offset uint32) time.Time {
	header, _ := r.slot(offset)
	return time.Unix(int64(header.Sec), int64(header.Nsec))
}

// release returns the slots taken so far, at least one, to the kernel. It fills
// them in order, so one atomic store to the first hands over them all; an
// atomic store to each would wait for its cache line each time.
func (r *ring) release() {
	for n := r.following(r.released); n != r.next; n = r.following(n) {
		header, _ := r.slot(n)
		header.Status = unix.TP_STATUS_KERNEL
	}
	first, _ := r.slot(r.released)
	atomic.StoreUint32(&first.Status, unix.TP_STATUS_KERNEL)
	r.released = r.next
}
