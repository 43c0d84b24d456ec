package pipeline

import (
	"time"

	"bridged/dataplane/internal/egress"
	"bridged/dataplane/internal/overload"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/transmit"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// fakeNIC takes the place of an interface.
type fakeNIC struct {
	deliver func(record []byte)
	record  [socket.VnetLen + wire.MaxOverhead + wire.MaxFrame]byte
	// class is that of the last frame.
	class transmit.Class
}

func (n *fakeNIC) Transmit(batch *transmit.Batch, first int) (int, transmit.Refusal) {
	m := &batch.Messages()[first]
	n.class = m.Class
	m.CopyTo(n.record[:])
	n.deliver(n.record[:socket.VnetLen+m.Size])
	return 1, transmit.NoRefusal
}

// fakeBridge is a pipeline that the test drives, between two fake interfaces. Frames arrive on port 0.
type fakeBridge struct {
	*Pipeline
	batch Batch
	nics  [2]fakeNIC
	room  []byte
}

func newFakeBridge(table *forward.Table) *fakeBridge {
	shared := NewShared(fdb.New(16))
	table.Expires = mono.Never
	shared.Table.Store(table)
	b := &fakeBridge{Pipeline: New(shared, socket.NewScratch())}
	for id := range forward.PortID(2) {
		port := shared.NewPort(id)
		shared.Egress[id].Store(egress.New(shared.EgressConfig(port), netdev.Attachment{}, &b.nics[id]))
		if id == 0 {
			b.batch.Port = port
		}
	}
	b.Begin(b.batch)
	return b
}

func (b *fakeBridge) receive(frame []byte, offload wire.Offload) {
	var header [socket.VnetLen]byte
	socket.PutVnet(header[:], offload, len(frame))
	b.room = append(append(b.room[:0], header[:]...), frame...)
	b.receiveRecord(b.room)
}

func (b *fakeBridge) receiveRecord(record []byte) {
	b.Begin(b.batch)
	b.Take(record, socket.Tag{})
	b.Flush()
}

func (b *fakeBridge) dropped(reason forward.Reason) uint64 {
	return b.batch.Port.Counters.Dropped(reason)
}

// fallBehind has the next frames judged at a level. It returns the count of those that leave by port 1.
func (b *fakeBridge) fallBehind(level overload.Level) (sent *int) {
	sent = new(int)
	b.nics[1].deliver = func([]byte) { *sent++ }
	b.batch.Now = mono.Time(time.Hour)
	b.batch.Shedder = &overload.Shedder{}
	b.batch.Shedder.Begin(&overload.Ledger{}, level, b.batch.Now)
	return sent
}

func plainBridge() *fakeBridge {
	return newFakeBridge(&forward.Table{Ports: []forward.Port{{Mode: forward.Bare}, {Mode: forward.Bare}}, BarePorts: []forward.PortID{0, 1}})
}

// chain floods from port 0 of the first of three bridges to port 1 of the last.
func chain(firstMTU, secondMTU int) (first, last *fakeBridge) {
	line := wholeChain(firstMTU, secondMTU)
	return line[0], line[2]
}

func wholeChain(firstMTU, secondMTU int) [3]*fakeBridge {
	bare, members := forward.Port{Mode: forward.Bare}, map[ether.Addr]*forward.Member{2: {Tree: forward.Hop{Port: 0, Hops: 1}}}
	tree := func(mtu int) forward.Port { return forward.Port{Mode: forward.Tree, Core: true, MTU: mtu} }
	first := newFakeBridge(&forward.Table{Self: 2, Ports: []forward.Port{bare, tree(firstMTU)}, TreePorts: []forward.PortID{1}})
	middle := newFakeBridge(&forward.Table{Self: 4, Ports: []forward.Port{tree(firstMTU), tree(secondMTU)}, TreePorts: []forward.PortID{0, 1}, Members: members})
	last := newFakeBridge(&forward.Table{Self: 6, Ports: []forward.Port{tree(secondMTU), bare}, BarePorts: []forward.PortID{1}, Members: members})
	link := func(to *fakeBridge, mtu int) func([]byte) {
		return func(record []byte) {
			if len(record) <= socket.VnetLen+ether.HeaderLen+mtu || socket.ReadVnet(record).Segmentation != wire.SegmentNone {
				to.receiveRecord(record)
			}
		}
	}
	first.nics[1].deliver, middle.nics[1].deliver = link(middle, firstMTU), link(last, secondMTU)
	return [3]*fakeBridge{first, middle, last}
}

func testFrame(size int, pcp ether.PCP) []byte {
	frame := append(ether.AppendHeader(nil, ether.Broadcast, 2, ether.TypeCTag), byte(pcp)<<5, 0)
	for len(frame) < size {
		frame = append(frame, byte(len(frame)%251))
	}
	return frame
}

var superFrame = wire.Offload{NeedsChecksum: true, Segmentation: wire.SegmentTCP4, SegmentSize: 1448, ChecksumStart: 38, ChecksumOffset: 16}
