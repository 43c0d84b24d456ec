package dataplane

import (
	"errors"
	"fmt"
	"io"

	"bridged/internal/host/netdev"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// largeBuffer holds the frames that are in no ring.
const largeBuffer = 4 << 20

// inlet is where a port's data frames come in. It can be replaced while the port stays.
type inlet struct {
	sources []*source
	owned   []io.Closer
	// sockets are those of the first sources, which the filter applies to.
	sockets []descriptor
	filter  []bpf.Instruction
	index   int
	// The cache's filter does as that one does, by these two.
	diverts, trustsUDP bool
	// stuck is set once a ring has dropped a frame although it had room.
	stuck bool
}

// openInlet returns an inlet that is still shut.
func openInlet(p *port, on netdev.Attachment) (*inlet, error) {
	in := &inlet{index: on.Index, filter: dataFilter(on), diverts: len(on.Finisher) > 0, trustsUDP: on.TrustsUDP}
	count := p.plane.Fanout()
	for range count {
		if err := in.addSocket(p, on, count); err != nil {
			closeAll(in.owned)
			return nil, err
		}
	}
	if count > 1 {
		if err := shareFlows(in.sockets); err != nil {
			closeAll(in.owned)
			return nil, err
		}
	}
	for _, queue := range on.Finisher {
		in.sources = append(in.sources, &source{port: p, kind: finisherSource, fd: descriptor(queue)})
	}
	return in, nil
}

func (in *inlet) addSocket(p *port, on netdev.Attachment, count int) error {
	fd, err := dataSocket()
	if err != nil {
		return err
	}
	in.owned = append(in.owned, fd)
	from := &source{port: p, kind: socketSource, fd: fd}
	setBuffer(fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, largeBuffer)
	if err := errors.Join(enable(int(fd), unix.PACKET_IGNORE_OUTGOING), attachFilter(fd, bpf.RetConstant{})); err != nil {
		return err
	}
	if on.NoRing {
		err = enable(int(fd), unix.PACKET_AUXDATA)
	} else {
		from.kind = ringSource
		from.ring, err = mapRing(fd, geometryFor(on.MTU, count))
	}
	if err != nil {
		return err
	}
	if from.ring != nil {
		in.owned = append(in.owned, from.ring)
	}
	in.sources = append(in.sources, from)
	in.sockets = append(in.sockets, fd)
	return listen(fd, on.Index)
}

func listen(fd descriptor, index int) error {
	// The kernel ends this membership with the socket, even after a crash.
	promiscuous := unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_PROMISC}
	if err := unix.SetsockoptPacketMreq(int(fd), unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &promiscuous); err != nil {
		return fmt.Errorf("promiscuous mode: %w", err)
	}
	if err := unix.Bind(int(fd), &unix.SockaddrLinklayer{Protocol: allProtocols, Ifindex: index}); err != nil {
		return fmt.Errorf("bind: %w", err)
	}
	return nil
}

// admit lets frames in, now that each has one socket to go to.
func (in *inlet) admit() (err error) {
	for _, fd := range in.sockets {
		err = errors.Join(err, attachFilter(fd, in.filter...))
	}
	return err
}

// admitBy is admit with the cache's filter.
func (in *inlet) admitBy(program netdev.Program) (err error) {
	for _, fd := range in.sockets {
		err = errors.Join(err, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_BPF, program.FD()))
	}
	return err
}

func (in *inlet) shut() {
	for _, fd := range in.sockets {
		_ = attachFilter(fd, bpf.RetConstant{}) // it is about to be closed
	}
}
