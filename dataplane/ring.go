package dataplane

import (
	"errors"
	"fmt"
	"sync/atomic"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

const (
	cacheLine = 64
	// blockSize is a multiple of every page size.
	blockSize = 64 << 10
	// largeBuffer holds the frames that do not fit a slot.
	largeBuffer = 4 << 20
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
	fd     descriptor
	memory []byte
	geometry
	// These are offsets. Slots from released up to next have been read and may still be referred to.
	next, released uint32
	// touched only keeps the compiler from dropping the loads of ready.
	touched byte
}

func openRing(index int, g geometry) (*ring, error) {
	fd, err := dataSocket()
	if err != nil {
		return nil, err
	}
	r := &ring{fd: fd, geometry: g}
	if err := r.setUp(index); err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

func (r *ring) setUp(index int) error {
	fd := int(r.fd)
	if err := enable(fd, unix.PACKET_IGNORE_OUTGOING, unix.PACKET_COPY_THRESH); err != nil {
		return err
	}
	err := attachFilter(r.fd, bpf.RetConstant{})
	if err != nil {
		return err
	}
	setBuffer(r.fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, largeBuffer)
	request := unix.TpacketReq{Block_size: blockSize, Block_nr: r.blocks, Frame_size: r.slotSize, Frame_nr: blockSize / r.slotSize * r.blocks}
	if err = unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2); err == nil {
		err = unix.SetsockoptTpacketReq(fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &request)
	}
	if err == nil {
		r.memory, err = unix.Mmap(fd, 0, int(r.blocks)*blockSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		return fmt.Errorf("receive ring: %w", err)
	}
	// The kernel ends this membership with the socket, even after a crash.
	promiscuous := unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}
	if err := unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &promiscuous); err != nil {
		return fmt.Errorf("promiscuous mode: %w", err)
	}
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: allProtocols, Ifindex: index}); err != nil {
		return fmt.Errorf("bind: %w", err)
	}
	return nil
}

func (r *ring) Close() error {
	var err error
	if r.memory != nil {
		err = unix.Munmap(r.memory)
	}
	return errors.Join(err, r.fd.Close())
}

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
	for n := r.next; count < batchSize; n, count = r.following(n), count+1 {
		header, slot := r.slot(n)
		if atomic.LoadUint32(&header.Status)&unix.TP_STATUS_USER == 0 {
			break
		}
		touched += slot[cacheLine] + slot[2*cacheLine]
	}
	r.touched = touched
	return count
}

// take returns the next of the slots that are ready.
func (r *ring) take() (*unix.Tpacket2Hdr, []byte) {
	header, slot := r.slot(r.next)
	r.next = r.following(r.next)
	return header, slot
}

// release returns the slots taken so far, at least one, to the kernel. That fills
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

// takeOverruns returns how many frames the kernel has dropped since the last call.
func (r *ring) takeOverruns() int {
	stats, err := unix.GetsockoptTpacketStats(int(r.fd), unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0
	}
	return int(stats.Drops)
}
