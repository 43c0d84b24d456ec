package transmit

import (
	"encoding/binary"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/socket"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

const (
	// maxFreeTags is how many tags the kernel bridge does not count against the MTU.
	maxFreeTags = 2

	tagSlots    = 16
	tagSlotSize = 16 << 10
	// tagSlotData is where the kernel looks for the offload header in a slot.
	tagSlotData = unix.SizeofTpacket2Hdr
	// tagRingPause is the wait after the ring could not be made.
	tagRingPause = time.Second
)

// tagRing sends the frames that only their tags make longer than the MTU. A packet socket
// allows for one 802.1Q tag and no other, unless it sends from a ring. The ring is made when first needed.
type tagRing struct {
	index     int
	fallbacks *fallback.Set
	// fd is zero until then.
	fd atomic.Int32

	mu      sync.Mutex
	memory  []byte
	next    int
	retryAt mono.Time
}

// freeTags counts those of a message's tags that do not count against the MTU.
func (m *Message) freeTags() (tags int) {
	var start [ether.HeaderLen + maxFreeTags*ether.TagLen]byte
	head, rest := m.Frame()
	n := copy(start[:], head)
	copy(start[n:], rest)
	for tags < maxFreeTags && ether.TypeOf(start[tags*ether.TagLen:]).IsTag() {
		tags++
	}
	return tags
}

// fitsTagRing is for a message that a socket has refused as too long.
func (m *Message) fitsTagRing(mtu int) bool {
	tags := m.freeTags()
	return tags > 0 && m.Size <= ether.HeaderLen+tags*ether.TagLen+mtu && tagSlotData+socket.VnetLen+m.Size <= tagSlotSize
}

// send never waits.
func (r *tagRing) send(m *Message, priority netdev.Priority) unix.Errno {
	if !r.mu.TryLock() {
		return unix.EAGAIN
	}
	if r.memory == nil && mono.Now() >= r.retryAt {
		go r.openAndUnlock() // which takes the kernel tens of milliseconds
		return unix.EAGAIN
	}
	defer r.mu.Unlock()
	fd := socket.FD(r.fd.Load())
	if r.memory == nil || fd.SetPriority(priority) != nil {
		return unix.EIO
	}
	slot := r.memory[r.next*tagSlotSize:][:tagSlotSize]
	header := (*unix.Tpacket2Hdr)(unsafe.Pointer(&slot[0]))
	if atomic.LoadUint32(&header.Status) != unix.TP_STATUS_AVAILABLE {
		return unix.EAGAIN
	}
	data := slot[tagSlotData:]
	m.CopyTo(data)
	// The kernel copies as much as the offload header calls headers, and would only refer to the rest.
	binary.NativeEndian.PutUint16(data[2:], uint16(m.Size))
	header.Len = uint32(socket.VnetLen + m.Size)
	atomic.StoreUint32(&header.Status, unix.TP_STATUS_SEND_REQUEST)
	if _, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(fd), 0, 0, unix.MSG_DONTWAIT, 0, 0); errno != 0 {
		atomic.StoreUint32(&header.Status, unix.TP_STATUS_AVAILABLE) // the kernel stays at this slot
		return errno
	}
	// A full send buffer is no error here. The kernel just leaves the slot as it is.
	if atomic.CompareAndSwapUint32(&header.Status, unix.TP_STATUS_SEND_REQUEST, unix.TP_STATUS_AVAILABLE) {
		return unix.EAGAIN
	}
	r.next = (r.next + 1) % tagSlots
	return 0
}

func (r *tagRing) openAndUnlock() {
	defer r.mu.Unlock()
	fd, err := socket.OpenSending(r.index, func(fd socket.FD) (err error) {
		r.memory, err = fd.MapRing(unix.PACKET_TX_RING, tagSlotSize, tagSlots*tagSlotSize/socket.BlockSize)
		return err
	})
	r.fallbacks.Record(fallback.NoTagRing, err)
	if err != nil {
		r.retryAt = mono.Now().Add(tagRingPause)
		return
	}
	r.fd.Store(int32(fd))
}

// holdsFrames reports whether one of its frames still waits in the kernel.
func (r *tagRing) holdsFrames() bool {
	fd := socket.FD(r.fd.Load())
	return fd != 0 && fd.HoldsFrames()
}

func (r *tagRing) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.retryAt = mono.Never
	if r.memory == nil {
		return nil
	}
	_ = unix.Munmap(r.memory) // fails only for what is not mapped
	r.memory = nil
	return socket.FD(r.fd.Swap(0)).Close()
}
