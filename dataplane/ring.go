package dataplane

import (
	"errors"
	"fmt"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A ring is TPACKET_V2, which hands over each frame at once. V3 would hold a
// lone frame until its block timed out.
const (
	slotSize  = 2048
	ringSlots = 2048
	blockSize = 64 << 10
	// largeBuffer holds the frames that do not fit a slot.
	largeBuffer = 4 << 20
)

// ring is memory shared with the kernel. A slot is ours from the moment that
// its status says so until release; those two atomic accesses order all others.
type ring struct {
	fd     descriptor
	memory []byte
	// Slots from released up to next have been read and may still be referred to.
	next, released uint32
}

func openRing(index int) (*ring, error) {
	fd, err := dataSocket()
	if err != nil {
		return nil, err
	}
	r := &ring{fd: fd}
	if err := r.setUp(index); err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

func (r *ring) setUp(index int) error {
	fd := int(r.fd)
	if err := enable(fd, unix.PACKET_IGNORE_OUTGOING, unix.PACKET_QDISC_BYPASS, unix.PACKET_COPY_THRESH); err != nil {
		return err
	}
	filter, err := controlFilter(false)
	if err != nil {
		return err
	}
	if err := attachFilter(r.fd, unix.SO_ATTACH_FILTER, filter); err != nil {
		return err
	}
	setBuffer(r.fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, largeBuffer)
	request := unix.TpacketReq{Block_size: blockSize, Block_nr: ringSlots * slotSize / blockSize, Frame_size: slotSize, Frame_nr: ringSlots}
	if err = unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2); err == nil {
		err = unix.SetsockoptTpacketReq(fd, unix.SOL_PACKET, unix.PACKET_RX_RING, &request)
	}
	if err == nil {
		r.memory, err = unix.Mmap(fd, 0, ringSlots*slotSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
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

func (r *ring) slot(n uint32) (*unix.Tpacket2Hdr, []byte) {
	start := n % ringSlots * slotSize
	slot := r.memory[start : start+slotSize]
	return (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0])), slot
}

// take returns the next slot, or nil if the kernel has not filled it.
func (r *ring) take() (*unix.Tpacket2Hdr, []byte) {
	header, slot := r.slot(r.next)
	if atomic.LoadUint32(&header.Status)&unix.TP_STATUS_USER == 0 {
		return nil, nil
	}
	r.next++
	return header, slot
}

// release returns the slots taken so far to the kernel.
func (r *ring) release() {
	for ; r.released != r.next; r.released++ {
		header, _ := r.slot(r.released)
		atomic.StoreUint32(&header.Status, unix.TP_STATUS_KERNEL)
	}
}

// takeOverruns returns how many frames the kernel has dropped since the last call.
func (r *ring) takeOverruns() int {
	stats, err := unix.GetsockoptTpacketStats(int(r.fd), unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0
	}
	return int(stats.Drops)
}
