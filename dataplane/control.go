package dataplane

import (
	"bytes"
	"fmt"
	"net"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Control frames come in apart from the data, by a socket of their own. While a
// port's arriving frames are cached, the cache's filter passes them on instead.

// controlBuffer holds a window of updates and a round of jumbo probes.
const controlBuffer = 512 << 10

// listenerGrace lets a listener that is no longer needed be read to its end.
const listenerGrace = 100 * time.Millisecond

// openListener starts to read control frames from a socket, unless there is one. The caller holds p.sifting.
func (p *port) openListener() error {
	if p.listener != nil {
		return nil
	}
	filter, err := bpf.Assemble(controlFilter())
	if err != nil {
		return err
	}
	conn, err := packet.Listen(&net.Interface{Index: p.index}, packet.Raw, unix.ETH_P_ALL, &packet.Config{Filter: filter})
	if err != nil {
		return fmt.Errorf("control socket: %w", err)
	}
	err = withDescriptor(conn, func(fd int) error {
		setBuffer(descriptor(fd), unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, controlBuffer)
		return enable(fd, unix.PACKET_IGNORE_OUTGOING, unix.PACKET_AUXDATA)
	})
	if err != nil {
		_ = conn.Close()
		return err
	}
	p.listener = conn
	p.running.Go(func() {
		p.readListener(conn)
		p.plane.running.Go(func() { _ = conn.Close() }) // which is slow
	})
	return nil
}

// closeListener lets no more frames in. The caller holds p.sifting.
func (p *port) closeListener(grace time.Duration) {
	conn := p.listener
	if conn == nil {
		return
	}
	_ = withDescriptor(conn, func(fd int) error { return attachFilter(descriptor(fd), bpf.RetConstant{}) })
	p.countListener()
	p.listener = nil
	_ = conn.SetReadDeadline(time.Now().Add(grace)) // none of this fails on an open socket
}

// countListener follows the socket's statistics. The caller holds p.sifting.
func (p *port) countListener() {
	if p.listener == nil {
		return
	}
	_ = withDescriptor(p.listener, func(fd int) error { // fails only if closed
		frames, drops := takeStatistics(fd)
		p.controlHeard.Add(frames)
		p.drop(forward.ControlOverrun, int(drops))
		return nil
	})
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

func (p *port) readListener(conn *packet.Conn) {
	room := make([]byte, ether.TagLen+ether.HeaderLen+wire.MaxMTU)
	buffer := room[ether.TagLen:]
	var beside envelope
	var copies probeCopies
	raw, err := conn.SyscallConn()
	if err != nil {
		return // only if closed
	}
	var n int
	var errno unix.Errno
	read := func(fd uintptr) bool {
		n, errno = beside.receive(descriptor(fd), buffer)
		return errno != unix.EAGAIN
	}
	for raw.Read(read) == nil {
		if errno != 0 {
			// The socket reports once that its interface went down, and works again when it is up.
			p.plane.doubt()
			continue
		}
		p.takeControl(bytes.Clone(beside.tag().restore(room[:ether.TagLen+n])), &copies)
	}
}

// takeControl keeps the frame.
func (p *port) takeControl(frame []byte, copies *probeCopies) {
	entry := p.plane.table.Load().Port(p.id)
	if !entry.Carrier {
		p.plane.doubt()
	}
	p.received.add(1, len(frame))
	p.record(false, frame)
	if !ether.Destination(frame).IsLinkLocal() {
		p.forwardAside(frame, copies)
		return
	}
	if !p.control.admits(entry, frame, mono.Now()) {
		p.drop(forward.ControlOverrun, 1)
		return
	}
	if hasLinkTag(entry, frame) {
		frame = withoutTag(frame)
	}
	select {
	case p.plane.controlFrames <- forward.Event{Notice: forward.NoticeControl, Port: p.id, Device: p.id, Bytes: frame}:
	case <-p.stopping:
	}
}

// rankControl has control frames take the first band of the daemon's own queueing
// discipline. Past it they would meet a ring that cached frames keep full.
func (p *port) rankControl(isRanked bool) {
	if p.isLocal() || p.isRanked.Swap(isRanked) == isRanked {
		return
	}
	bypass := 1
	if isRanked {
		bypass = 0
	}
	_ = unix.SetsockoptInt(int(p.herald), unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, bypass) // does not fail on an open socket
}

// sendFinished sends a frame without offloads, and reports whether the kernel took it.
func (d descriptor) sendFinished(frame []byte) bool {
	var noOffloads [vnetLen]byte
	_, err := unix.Writev(int(d), [][]byte{noOffloads[:], frame})
	return err == nil
}

// sendControl never waits. What the NIC refuses goes first in the port's queues.
func (p *port) sendControl(frame forward.ControlFrame) {
	if !p.isLocal() && (frame.Expendable || !p.egress.holdsControl()) {
		sent := p.herald.sendFinished(frame.Bytes)
		if sent {
			p.sent.add(1, len(frame.Bytes))
			p.record(true, frame.Bytes)
		}
		if sent || frame.Expendable {
			return
		}
		p.plane.doubt()
	}
	p.egress.sendControl(frame.Bytes)
}
