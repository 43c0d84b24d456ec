package socket

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
)

// Tag is the outer VLAN tag, which the kernel takes off and reports beside the frame. Its zero value is none.
type Tag struct {
	status        uint32
	kind, control uint16
}

// Restore takes a frame behind room for a tag, and returns it as it was on the wire.
func (t Tag) Restore(room []byte) []byte {
	if t.status&unix.TP_STATUS_VLAN_VALID == 0 || len(room) < ether.TagLen+ether.HeaderLen {
		return room[ether.TagLen:]
	}
	copy(room, room[ether.TagLen:ether.TagLen+ether.TypeOffset])
	binary.BigEndian.PutUint32(room[ether.TypeOffset:], uint32(t.kind)<<16|uint32(t.control))
	return room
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

func (e *envelope) receive(fd FD, room []byte) (int, unix.Errno) {
	e.part.Base = &room[0]
	e.part.SetLen(len(room))
	e.extra.Status = 0
	e.header = unix.Msghdr{Iov: &e.part, Iovlen: 1, Control: (*byte)(unsafe.Pointer(&e.extra))}
	e.header.SetControllen(int(unsafe.Sizeof(e.extra)))
	n, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, uintptr(fd), uintptr(unsafe.Pointer(&e.header)), 0)
	return int(n), errno
}

func (e *envelope) tag() Tag {
	return Tag{status: e.extra.Status, kind: e.extra.Vlan_tpid, control: e.extra.Vlan_tci}
}
