package socket

import (
	"fmt"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// receiveBuffer holds the frames that are in no ring.
const receiveBuffer = 4 << 20

// Reader is a stream of arriving data frames: a packet socket, with or without a ring, or a TAP device. One goroutine reads it.
type Reader struct {
	FD   FD
	ring *ring
	// envelope is set for a socket without a ring.
	envelope *envelope
	filter   *Filter
}

// OpenRing returns a socket with a ring, as one of some that share an interface. Its filter lets nothing in yet.
func OpenRing(index, mtu, rings int) (*Reader, error) {
	r := &Reader{ring: &ring{geometry: geometryFor(mtu, rings)}}
	return r.open(index, r.ring.attach)
}

// OpenPlain is OpenRing without the ring. It costs a system call for each frame, but no frame can stop it.
func OpenPlain(index int) (*Reader, error) {
	return Plain(0).open(index, func(fd FD) error { return fd.enable(unix.PACKET_AUXDATA) })
}

// Plain reads a socket that is open already.
func Plain(fd FD) *Reader { return &Reader{FD: fd, envelope: &envelope{}} }

// Device reads a TAP device with offload headers.
func Device(fd FD) *Reader { return &Reader{FD: fd} }

func (r *Reader) open(index int, prepare func(FD) error) (*Reader, error) {
	fd, err := open(FD.prepareForData, FD.prepareToReceive, prepare)
	if err != nil {
		return nil, err
	}
	r.FD = fd
	if err := fd.listen(index); err != nil {
		_ = r.Close()
		return nil, err
	}
	return r, nil
}

func (fd FD) prepareToReceive() error {
	fd.setReceiveBuffer(receiveBuffer)
	if err := fd.enable(unix.PACKET_IGNORE_OUTGOING); err != nil {
		return err
	}
	return RejectAll.attach(fd)
}

func (fd FD) listen(index int) error {
	// The kernel ends this membership with the socket, even after a crash.
	promiscuous := unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}
	if err := unix.SetsockoptPacketMreq(int(fd), unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &promiscuous); err != nil {
		return fmt.Errorf("promiscuous mode: %w", err)
	}
	return fd.bind(index, allProtocols)
}

// JoinBridgeGroups asks for the multicast groups that bridges need, since an untrusted virtual function only pretends to be promiscuous.
func (r *Reader) JoinBridgeGroups(index int) error {
	for _, group := range []ether.Addr{ether.BridgeGroup, ether.NearestBridge, ether.PerVLANGroup, wire.FloodAddress} {
		membership := unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_MULTICAST, Alen: ether.AddrLen}
		group.Put(membership.Address[:])
		if err := unix.SetsockoptPacketMreq(int(r.FD), unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &membership); err != nil {
			return fmt.Errorf("join %v: %w", group, err)
		}
	}
	return nil
}

// CheckBuffer says if a socket has got less than was asked for. The kernel reports twice the size.
func (r *Reader) CheckBuffer() error {
	doubled, err := unix.GetsockoptInt(int(r.FD), unix.SOL_SOCKET, unix.SO_RCVBUF)
	if err == nil && doubled < 2*receiveBuffer {
		return fmt.Errorf("it has %d of %d bytes", doubled/2, receiveBuffer)
	}
	return err
}

// Close is for a socket that nobody reads any more.
func (r *Reader) Close() error {
	if r.ring != nil {
		_ = unix.Munmap(r.ring.memory) // fails only for what is not mapped
	}
	return r.FD.Close()
}

// HasRing is false for a plain socket and a device.
func (r *Reader) HasRing() bool { return r.ring != nil }

// Ready is how often Read may be called for the next batch.
func (r *Reader) Ready() int {
	if r.ring == nil {
		return BatchSize
	}
	return r.ring.ready()
}

// IsFilled reports whether there is a ring, and some eighths of it hold frames.
func (r *Reader) IsFilled(eighths uint32) bool { return r.ring != nil && r.ring.isFilled(eighths) }

// FirstWaited is how long ago the first frame of the batch arrived. Only a ring tells.
// The kernel's stamp is of the wall clock, which may have been set since.
func (r *Reader) FirstWaited() time.Duration {
	if r.ring == nil {
		return 0
	}
	return time.Since(r.ring.stamp(r.ring.released))
}

// LatestWaited is the same for the frame that was read last, from a ring.
func (r *Reader) LatestWaited() time.Duration { return time.Since(r.ring.stamp(r.ring.latest)) }

// Release ends a batch of at least one frame. Nothing may refer to its frames any more.
func (r *Reader) Release() {
	if r.ring != nil {
		r.ring.release()
	}
}

// Read returns the next frame behind its offload header. It lies in the ring or in scratch, which must not be full.
// If the record is nil, a frame was lost for the reason given, or with NoDrop none waits.
func (r *Reader) Read(scratch *Scratch) (record []byte, tag Tag, loss forward.Reason) {
	if r.ring == nil {
		record, loss = r.readCopy(scratch)
		if r.envelope != nil {
			tag = r.envelope.tag()
		}
		return record, tag, loss
	}
	header, slot := r.ring.take()
	switch {
	case header.Status&unix.TP_STATUS_COPY != 0:
		record, loss = r.readCopy(scratch)
	case header.Snaplen >= header.Len:
		record = slot[header.Mac-VnetLen : uint32(header.Mac)+header.Snaplen]
	}
	if record == nil && loss == forward.NoDrop {
		loss = forward.RingFull // it was too long for its slot, and the socket's buffer was full
	}
	return record, Tag{status: header.Status, kind: header.Vlan_tpid, control: header.Vlan_tci}, loss
}

func (r *Reader) readCopy(scratch *Scratch) (record []byte, loss forward.Reason) {
	room := scratch.room()
	n, errno := r.readInto(room)
	if errno == unix.ENETDOWN { // reported once, ahead of the frames that wait
		n, errno = r.readInto(room)
	}
	switch {
	case errno == unix.EINVAL: // the offload header cannot describe it
		return nil, forward.Offload
	case errno != 0 || n < VnetLen:
		return nil, forward.NoDrop
	case n >= len(room):
		return nil, forward.TooBig
	default:
		return scratch.keep(n), forward.NoDrop
	}
}

// readInto does not tell Go's scheduler, which would wake a monitor thread each time.
func (r *Reader) readInto(room []byte) (int, unix.Errno) {
	if r.envelope != nil {
		return r.envelope.receive(r.FD, room)
	}
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(r.FD), uintptr(unsafe.Pointer(&room[0])), uintptr(len(room)))
	return int(n), errno
}
