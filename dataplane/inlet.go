package dataplane

import (
	"errors"
	"fmt"
	"slices"

	"bridged/internal/host/netdev"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// largeBuffer holds the frames that are in no ring.
const largeBuffer = 4 << 20

// inlet is where a port's data frames come in. It can be replaced while the port stays.
type inlet struct {
	// sockets are the inlet's own, and have the filter. The devices are a NIC's finisher, or the local port.
	sockets, devices []*source
	filter           []bpf.Instruction
	index            int
	// The cache's filter does as that one does, by these two.
	diverts, trustsUDP bool
	// stuck is set once a ring has dropped a frame although it had room.
	stuck bool
	// elastic is nil unless the rings come and go.
	elastic *elastic
}

// openInlet returns an inlet that is still shut.
func openInlet(p *port, on netdev.Attachment) (*inlet, error) {
	in := &inlet{index: on.Index, filter: dataFilter(on), diverts: len(on.Finisher) > 0, trustsUDP: on.TrustsUDP}
	if err := in.openSockets(p, on); err != nil {
		in.close()
		return nil, err
	}
	for _, queue := range on.Finisher {
		in.devices = append(in.devices, &source{port: p, kind: finisherSource, fd: descriptor(queue)})
	}
	return in, nil
}

func (in *inlet) openSockets(p *port, on netdev.Attachment) error {
	kind, isElastic := ringSource, on.IsElastic && !on.NoRing
	if on.NoRing || isElastic {
		kind = socketSource
	}
	for range p.plane.Fanout() {
		from, err := openSource(p, on, kind)
		if err != nil {
			return err
		}
		if isElastic {
			from.demand = &demand{}
		}
		in.sockets = append(in.sockets, from)
	}
	if len(in.sockets) == 1 && !isElastic {
		return nil
	}
	group, err := shareFlows(in.sockets)
	if isElastic {
		in.elastic = &elastic{on: on, plain: in.sockets, group: group}
	}
	return err
}

// openSource returns a socket that lets nothing in yet.
func openSource(p *port, on netdev.Attachment, kind sourceKind) (*source, error) {
	fd, err := dataSocket()
	if err != nil {
		return nil, err
	}
	from := &source{port: p, kind: kind, fd: fd}
	setBuffer(fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, largeBuffer)
	err = errors.Join(enable(int(fd), unix.PACKET_IGNORE_OUTGOING), attachFilter(fd, bpf.RetConstant{}))
	if err == nil && kind == ringSource {
		from.ring, err = mapRing(fd, geometryFor(on.MTU, p.plane.Fanout()))
	} else if err == nil {
		err = enable(int(fd), unix.PACKET_AUXDATA)
	}
	if err == nil {
		err = listen(fd, on.Index)
	}
	if err != nil {
		_ = from.Close()
		return nil, err
	}
	return from, nil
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

func (in *inlet) sources() []*source { return slices.Concat(in.sockets, in.devices) }

func (in *inlet) close() { closeAll(in.sockets) }

// admit lets frames in, now that each has one socket to go to.
func (in *inlet) admit() (err error) {
	for _, from := range in.sockets {
		err = errors.Join(err, attachFilter(from.fd, in.filter...))
	}
	return err
}

// admitBy is admit with the cache's filter.
func (in *inlet) admitBy(program netdev.Program) (err error) {
	for _, from := range in.sockets {
		err = errors.Join(err, unix.SetsockoptInt(int(from.fd), unix.SOL_SOCKET, unix.SO_ATTACH_BPF, program.FD()))
	}
	return err
}

func (in *inlet) shut() {
	for _, from := range in.sockets {
		_ = attachFilter(from.fd, bpf.RetConstant{}) // it is about to be closed
	}
}
