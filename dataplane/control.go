package dataplane

import (
	"bytes"
	"errors"
	"fmt"
	"net"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// controlBuffer holds a window of updates and a round of jumbo probes.
const controlBuffer = 512 << 10

func openControl(on netdev.Attachment) (*packet.Conn, error) {
	filter, err := bpf.Assemble(controlFilter())
	if err != nil {
		return nil, err
	}
	conn, err := packet.Listen(&net.Interface{Index: on.Index, Name: on.Name}, packet.Raw, unix.ETH_P_ALL, &packet.Config{Filter: filter})
	if err != nil {
		return nil, fmt.Errorf("control socket: %w", err)
	}
	err = withDescriptor(conn, func(fd int) error {
		setBuffer(descriptor(fd), unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, controlBuffer)
		return enable(fd, unix.PACKET_IGNORE_OUTGOING, unix.PACKET_QDISC_BYPASS, unix.PACKET_AUXDATA)
	})
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

func withDescriptor(conn *packet.Conn, use func(fd int) error) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var useErr error
	if err := raw.Control(func(fd uintptr) { useErr = use(int(fd)) }); err != nil {
		return err
	}
	return useErr
}

func (p *port) readControl() {
	room := make([]byte, ether.TagLen+ether.HeaderLen+wire.MaxMTU)
	buffer := room[ether.TagLen:]
	var beside envelope
	var copies probeCopies
	raw, err := p.control.SyscallConn()
	if err != nil {
		return // only if closed
	}
	var n int
	var errno unix.Errno
	read := func(fd uintptr) bool {
		n, errno = beside.receive(descriptor(fd), buffer)
		return errno != unix.EAGAIN
	}
	for {
		if raw.Read(read) != nil {
			return // stop has set the deadline
		}
		// The socket reports once that its interface went down, and works again when it is up.
		if errno != 0 || !p.plane.table.Load().Port(p.id).Carrier {
			p.plane.doubt()
		}
		if errno != 0 {
			continue
		}
		frame := beside.tag().restore(room[:ether.TagLen+n])
		p.received.add(1, len(frame))
		p.record(false, frame)
		if !ether.Destination(frame).IsLinkLocal() {
			p.forwardAside(frame, &copies)
			continue
		}
		select {
		case p.plane.controlFrames <- forward.Event{Notice: forward.NoticeControl, Port: p.id, Device: p.id, Bytes: bytes.Clone(frame)}:
		case <-p.stopping:
			return
		}
	}
}

// rankControl has control frames take the first band of the daemon's own queueing
// discipline. Past it they would meet a ring that cached frames keep full.
func (p *port) rankControl(isRanked bool) {
	if p.control == nil || p.isRanked.Swap(isRanked) == isRanked {
		return
	}
	bypass := 1
	if isRanked {
		bypass = 0
	}
	_ = withDescriptor(p.control, func(fd int) error { // fails only if closed
		return errors.Join(setBand(fd, netdev.ControlBand), unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, bypass))
	})
}

// sendControl never waits. What the NIC refuses goes first in the port's queues.
func (p *port) sendControl(frame forward.ControlFrame) {
	if p.control != nil && (frame.Expendable || !p.egress.holdsControl()) {
		err := withDescriptor(p.control, func(fd int) error {
			if _, errno := transfer(unix.SYS_WRITE, descriptor(fd), frame.Bytes); errno != 0 {
				return errno
			}
			return nil
		})
		if err == nil {
			p.sent.add(1, len(frame.Bytes))
			p.record(true, frame.Bytes)
		}
		if err == nil || frame.Expendable {
			return
		}
		p.plane.doubt()
	}
	p.egress.sendControl(frame.Bytes)
}
