package socket

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	cacheLine = 64
	// blockSize is a multiple of every page size.
	blockSize = 64 << 10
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

// mapRing gives a socket a ring. A frame that is too long for a slot leaves a mark there, and is read from the socket.
func mapRing(fd FD, g geometry) (*ring, error) {
	r := &ring{geometry: g}
	request := unix.TpacketReq{Block_size: blockSize, Block_nr: g.blocks, Frame_size: g.slotSize, Frame_nr: blockSize / g.slotSize * g.blocks}
	err := errors.Join(fd.enable(unix.PACKET_COPY_THRESH), unix.SetsockoptInt(int(fd), unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2))
	if err == nil {
		err = unix.SetsockoptTpacketReq(int(fd), unix.SOL_PACKET, unix.PACKET_RX_RING, &request)
	}
	if err == nil {
		r.memory, err = unix.Mmap(int(fd), 0, int(g.blocks)*blockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		return nil, fmt.Errorf("receive ring: %w", err)
	}
	return r, nil
}

func (r *ring) unmap() { _ = unix.Munmap(r.memory) } // fails only for what is not mapped

func (r *ring) slot(offset uint32) (*unix.Tpacket2Hdr, []byte) {
	slot := r.memory[offset : offset+r.slotSize]
	return (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0])), slot
}

// following skips what is left of a block when no slot fits there.
func (r *ring) following(offset uint32) uint32 {
	if offset%blockSize+2*r.slotSize <= blockSize {
		return offset + r.slotSize
	}
	if next := offset/blockSize + 1; next < r.blocks {
		return next * blockSize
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
	header, _ := r.slot((r.released + r.blocks*eighths/8*blockSize) % (r.blocks * blockSize))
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
