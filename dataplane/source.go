package dataplane

import (
	"encoding/binary"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/dataplane/internal/overload"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// maxRead is the longest frame with its offload header, and one byte to notice a longer one.
	maxRead = vnetLen + wire.MaxOverhead + wire.MaxFrame + 1
	// maxBigRead is the same for BIG TCP, whose frames have up to eight times 64 KiB.
	maxBigRead = 8 * maxRead
)

// sourceKind says how a source is read.
type sourceKind uint8

const (
	ringSource sourceKind = iota
	// socketSource costs a system call for each frame, but no frame can stop it.
	socketSource
	// finisherSource is the TAP device in which the kernel finishes some of a NIC's frames.
	finisherSource
	// localSource is the TAP device of the box's own stack.
	localSource
)

// source is one stream of arriving frames. Only its worker reads it.
type source struct {
	port   *port
	worker *worker
	kind   sourceKind
	fd     descriptor
	ring   *ring // of a ringSource
	// sorter is the filter that a socket has, and is guarded by port.sifting.
	sorter sorter

	// demand is set on the plain sockets of an elastic inlet, and follows while a source takes over from another.
	demand  *demand
	follows *source

	shedder overload.Shedder
	// behindSince is when the present run of full batches began, or zero.
	behindSince mono.Time

	busyAt mono.Time
	broken bool
	// waiting is set while its frames wait for the port's carrier.
	waiting      bool
	waitingSince mono.Time

	// fullBatches shows that the source was crowded, as it must be before it overflows.
	fullBatches atomic.Uint64
	// These two are guarded by port.changing.
	batchesAtLastLook uint64
	crowdedAtLastLook bool
}

// Close is for a socket.
func (from *source) Close() error {
	if from.ring != nil {
		_ = from.ring.Close() // it is known to be mapped
	}
	return from.fd.Close()
}

// clearError reads a socket's error, which clears it. A deleted TAP device's is for good.
func (from *source) clearError() {
	_, err := unix.GetsockoptInt(int(from.fd), unix.SOL_SOCKET, unix.SO_ERROR)
	from.broken = err != nil
}

// isReadable may be asked on any goroutine.
func (from *source) isReadable() bool {
	polled := [1]unix.PollFd{{Fd: int32(from.fd), Events: unix.POLLIN}}
	_, err := unix.Poll(polled[:], 0)
	return err == nil && polled[0].Revents&unix.POLLIN != 0
}

// waited is how long the first frame of the batch in hand lay unread. Only a ring tells.
func (from *source) waited() time.Duration {
	if from.ring == nil {
		return 0
	}
	// The stamp is of the wall clock, which may have been set since.
	return min(max(time.Since(from.ring.oldestStamp()), 0), maxWait)
}

// level says how far the worker is behind at the start of a batch. Without a ring it goes by how long the source has not been empty.
func (from *source) level(first *forward.Arrival, ready int) overload.Level {
	waited := first.Waited
	if from.ring == nil && from.behindSince != 0 {
		waited = first.Now.Sub(from.behindSince)
	}
	return overload.LevelOf(waited, func(eighths uint32) bool {
		return from.ring != nil && ready == batchSize && from.ring.isFilled(eighths)
	})
}

func (from *source) followBacklog(taken batch, now mono.Time) {
	if !taken.isFull() {
		from.behindSince = 0
	} else if from.behindSince == 0 {
		from.behindSince = now
	}
}

// read returns the next frame behind its offload header. One that arrived but was lost is nil.
func (w *worker) read(from *source) (record []byte, tag takenTag, arrived bool) {
	switch from.kind {
	case ringSource:
		record, tag = w.readSlot(from)
		arrived = true
	case socketSource:
		record, arrived = w.readRecord(from)
		tag = w.envelope.tag()
	default:
		record, arrived = w.readRecord(from)
	}
	return record, tag, arrived
}

// takenTag is the outer tag, which a packet socket reports beside the frame.
type takenTag struct {
	status        uint32
	kind, control uint16
}

// restore takes a frame behind room for a tag, and returns it as it was on the wire.
func (t takenTag) restore(room []byte) []byte {
	if t.status&unix.TP_STATUS_VLAN_VALID == 0 || len(room) < ether.TagLen+ether.HeaderLen {
		return room[ether.TagLen:]
	}
	copy(room, room[ether.TagLen:ether.TagLen+ether.TypeOffset])
	binary.BigEndian.PutUint32(room[ether.TypeOffset:], uint32(t.kind)<<16|uint32(t.control))
	return room
}

func (w *worker) readSlot(from *source) (record []byte, tag takenTag) {
	header, slot := from.ring.take()
	arrived := true
	switch {
	case header.Status&unix.TP_STATUS_COPY != 0:
		record, arrived = w.readRecord(from)
	case header.Snaplen < header.Len:
		arrived = false
	default:
		record = slot[header.Mac-vnetLen : uint32(header.Mac)+header.Snaplen]
	}
	if !arrived {
		from.port.drop(forward.RingFull, 1)
	}
	return record, takenTag{status: header.Status, kind: header.Vlan_tpid, control: header.Vlan_tci}
}

// readRecord reads an offload header and a frame into scratch.
func (w *worker) readRecord(from *source) (record []byte, arrived bool) {
	room := w.reserve(maxRead)[:maxBigRead]
	n, errno := w.readInto(from, room)
	if errno == unix.ENETDOWN { // reported once, ahead of the frames that wait
		n, errno = w.readInto(from, room)
	}
	switch {
	case errno == unix.EINVAL: // the offload header cannot describe it
		from.port.drop(forward.Offload, 1)
		return nil, true
	case errno != 0 || n < vnetLen:
		return nil, false
	case n >= len(room):
		from.port.drop(forward.TooBig, 1)
		return nil, true
	default:
		return w.keep(n), true
	}
}

func (w *worker) readInto(from *source, room []byte) (int, unix.Errno) {
	if from.kind == socketSource {
		return w.envelope.receive(from.fd, room)
	}
	return transfer(unix.SYS_READ, from.fd, room)
}

// envelope is what recvmsg fills besides the frame.
type envelope struct {
	header unix.Msghdr
	part   unix.Iovec
	extra  struct {
		unix.Cmsghdr
		unix.TpacketAuxdata
	}
}

func (e *envelope) receive(fd descriptor, room []byte) (int, unix.Errno) {
	e.part.Base = &room[0]
	e.part.SetLen(len(room))
	e.extra.Status = 0
	e.header = unix.Msghdr{Iov: &e.part, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&e.extra))}
	e.header.SetControllen(int(unsafe.Sizeof(e.extra)))
	n, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, uintptr(fd), uintptr(unsafe.Pointer(&e.header)), 0)
	return int(n), errno
}

func (e *envelope) tag() takenTag {
	return takenTag{status: e.extra.Status, kind: e.extra.Vlan_tpid, control: e.extra.Vlan_tci}
}
