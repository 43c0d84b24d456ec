package dataplane

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/dataplane/fallback"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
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
	p.fallbacks.Record(fallback.NoGroups, joinGroups(in.sockets[0].fd, on.Index))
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
	p.fallbacks.Record(fallback.SmallBuffers, checkBuffer(fd, largeBuffer))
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

// joinGroups asks for the groups that bridges need, since an untrusted virtual function only pretends to be promiscuous.
func joinGroups(fd descriptor, index int) error {
	for _, group := range []ether.Addr{ether.BridgeGroup, ether.NearestBridge, ether.PerVLANGroup, wire.FloodAddress} {
		membership := unix.PacketMreq{Ifindex: int32(index), Type: unix.PACKET_MR_MULTICAST, Alen: ether.AddrLen}
		group.Put(membership.Address[:])
		if err := unix.SetsockoptPacketMreq(int(fd), unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &membership); err != nil {
			return fmt.Errorf("join %v: %w", group, err)
		}
	}
	return nil
}

// checkBuffer says if a socket has got less than was asked for. The kernel reports twice the size.
func checkBuffer(fd descriptor, wanted int) error {
	doubled, err := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF)
	if err == nil && doubled < 2*wanted {
		return fmt.Errorf("it has %d of %d bytes", doubled/2, wanted)
	}
	return err
}

func (in *inlet) sources() []*source { return slices.Concat(in.sockets, in.devices) }

func (in *inlet) close() { closeAll(in.sockets) }

// sorter names a socket's filter.
type sorter uint8

const (
	shutFilter sorter = iota
	classicFilter
	cacheFilter
)

// admit lets frames in, now that each has one socket to go to.
func (in *inlet) admit() error {
	return in.sortBy(classicFilter, func(fd descriptor) error { return attachFilter(fd, in.filter...) })
}

// admitBy is admit with the cache's filter.
func (in *inlet) admitBy(program netdev.Program) error {
	return in.sortBy(cacheFilter, func(fd descriptor) error {
		return unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_BPF, program.FD())
	})
}

func (in *inlet) shut() {
	_ = in.sortBy(shutFilter, func(fd descriptor) error { return attachFilter(fd, bpf.RetConstant{}) }) // it is about to be closed
}

// sortBy passes over the sockets that have the filter. The kernel charges a new one to
// net.core.optmem_max before it frees the old, and before Linux 6.8 the cache's does not fit twice.
func (in *inlet) sortBy(wanted sorter, attach func(descriptor) error) (failure error) {
	for _, from := range in.sockets {
		if from.sorter == wanted {
			continue
		}
		if err := attach(from.fd); err != nil {
			failure = err
		} else {
			from.sorter = wanted
		}
	}
	return failure
}
