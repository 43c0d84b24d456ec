package lab

import (
	"encoding/binary"
	"errors"
	"net"
	"os"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
)

// Socket sends raw frames on an interface and sees those that arrive there.
type Socket struct {
	conn    *packet.Conn
	reading sync.WaitGroup
}

// Open returns a socket. If receive is set, it gets each arriving frame as it
// was on the wire, on one goroutine, and may keep it.
func (i Interface) Open(receive func(frame []byte)) (*Socket, error) {
	if receive == nil {
		return i.OpenStamped(nil)
	}
	return i.OpenStamped(func(frame []byte, _ time.Time) { receive(frame) })
}

// Receiver also gets the time at which the cable took the frame, once Stamp has been called.
type Receiver func(frame []byte, onCable time.Time)

// OpenStamped is Open with a Receiver.
func (i Interface) OpenStamped(receive Receiver) (*Socket, error) {
	link, err := i.Link()
	if err != nil {
		return nil, err
	}
	s := &Socket{}
	protocol := 0
	if receive != nil {
		protocol = unix.ETH_P_ALL
	}
	err = i.Box.Do(func() (err error) {
		s.conn, err = packet.Listen(&net.Interface{Index: link.Attrs().Index}, packet.Raw, protocol, nil)
		return err
	})
	if err != nil {
		return nil, err
	}
	i.Box.Lab.OnClose(func() error { s.Close(); return nil })
	raw, err := s.conn.SyscallConn()
	if err != nil || receive == nil {
		return s, err
	}
	err = errors.Join(raw.Control(func(fd uintptr) {
		if unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 16<<20) != nil {
			_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF, 16<<20) // as much as an unprivileged lab gets
		}
		err = unix.SetsockoptInt(int(fd), unix.SOL_PACKET, unix.PACKET_AUXDATA, 1)
	}), err)
	s.reading.Go(func() {
		buffer, extra := make([]byte, 1<<17), make([]byte, 128)
		for raw.Read(func(fd uintptr) bool { return readFrame(int(fd), buffer, extra, receive) }) == nil {
			continue
		}
	})
	return s, err
}

// readFrame reports whether there may be more to read.
func readFrame(fd int, buffer, extra []byte, receive Receiver) bool {
	n, extraLen, _, from, err := unix.Recvmsg(fd, buffer, extra, unix.MSG_DONTWAIT)
	if source, ok := from.(*unix.SockaddrLinklayer); err != nil || !ok || source.Pkttype == unix.PACKET_OUTGOING {
		return !errors.Is(err, unix.EAGAIN)
	}
	frame := slices.Clone(buffer[:n])
	var onCable time.Time
	messages, _ := unix.ParseSocketControlMessage(extra[:extraLen]) // the kernel wrote them
	for _, message := range messages {
		switch data := unsafe.Pointer(&message.Data[0]); message.Header.Level {
		case unix.SOL_PACKET:
			frame = restoreTag(frame, (*unix.TpacketAuxdata)(data))
		case unix.SOL_SOCKET:
			onCable = time.Unix((*unix.Timespec)(data).Unix())
		}
	}
	receive(frame, onCable)
	return true
}

func restoreTag(frame []byte, aux *unix.TpacketAuxdata) []byte {
	if aux.Status&unix.TP_STATUS_VLAN_VALID == 0 {
		return frame
	}
	tag := uint32(aux.Vlan_tpid)<<16 | uint32(aux.Vlan_tci)
	return slices.Insert(frame, ether.TypeOffset, binary.BigEndian.AppendUint32(nil, tag)...)
}

// Send transmits a frame.
func (s *Socket) Send(frame []byte) error {
	raw, err := s.conn.SyscallConn()
	if err != nil {
		return err
	}
	waitErr := raw.Write(func(fd uintptr) bool {
		_, err = unix.Write(int(fd), frame)
		return !errors.Is(err, unix.EAGAIN)
	})
	return errors.Join(waitErr, os.NewSyscallError("send", err))
}

// SetProgram gives the socket an eBPF filter.
func (s *Socket) SetProgram(fd int) error { return s.setOption(unix.SO_ATTACH_BPF, fd) }

// Stamp has the kernel note when each frame enters a cable, which costs every frame on the machine some time.
func (s *Socket) Stamp() error { return s.setOption(unix.SO_TIMESTAMPNS, 1) }

func (s *Socket) setOption(option, value int) error {
	raw, err := s.conn.SyscallConn()
	if err != nil {
		return err
	}
	controlErr := raw.Control(func(socket uintptr) { err = unix.SetsockoptInt(int(socket), unix.SOL_SOCKET, option, value) })
	return errors.Join(controlErr, err)
}

// Close returns once receive will not be called again.
func (s *Socket) Close() {
	_ = s.conn.Close() // it may be closed already
	s.reading.Wait()
}
