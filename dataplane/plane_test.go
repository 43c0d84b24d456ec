package dataplane

import (
	"bytes"
	"io"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// fakeNIC takes the place of an interface.
type fakeNIC struct {
	refusal unix.Errno
	deliver func(record []byte)
	record  []byte
}

func (*fakeNIC) tune(netdev.Tuning) {}

func (n *fakeNIC) transmit(box *outbox, first int) (int, unix.Errno) {
	if n.refusal != 0 {
		return 0, n.refusal
	}
	n.record = append(append(n.record[:0], box.messages[first].part(0)...), box.messages[first].part(1)...)
	n.deliver(n.record)
	return 1, 0
}

// fakeBridge is a worker that the test drives, between two fake interfaces.
type fakeBridge struct {
	*worker
	nics [2]fakeNIC
}

func newFakeBridge(table *forward.Table) *fakeBridge {
	plane := &Plane{stations: fdb.New(16)}
	table.Expires = mono.Never
	plane.table.Store(table)
	b := &fakeBridge{worker: &worker{plane: plane, table: table, scratch: newScratch()}}
	for id := range forward.PortID(2) {
		p := &port{plane: plane, id: id}
		p.egress = newEgress(p, &b.nics[id])
		plane.ports[id].Store(p)
	}
	return b
}

func (b *fakeBridge) receive(frame []byte, offload wire.Offload) {
	b.handle(b.plane.ports[0].Load(), frame, offload)
	b.flush()
}

// drops counts on the port by which frames leave.
func (b *fakeBridge) drops(reason forward.Reason) uint64 {
	return b.plane.ports[1].Load().drops[reason].Load()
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
			if len(record) <= vnetLen+ether.HeaderLen+mtu || readVnet(record).Segmentation != wire.SegmentNone {
				to.take(to.plane.ports[0].Load(), record, takenTag{})
				to.flush()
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

func TestCutFramesArriveWholeWithTheirOffloads(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mtus := rapid.IntRange(wire.MinMTU, 9000)
		first, last := chain(mtus.Draw(t, "first MTU"), mtus.Draw(t, "second MTU"))
		for range 3 {
			frame, arrived := testFrame(rapid.IntRange(60, wire.MaxFrame).Draw(t, "size"), 0), 0
			last.nics[1].deliver = func(record []byte) {
				if arrived++; !bytes.Equal(record[vnetLen:], frame) || readVnet(record) != superFrame {
					t.Fatal("the frame has changed")
				}
			}
			if first.receive(frame, superFrame); arrived != 1 {
				t.Fatalf("the frame arrived %d times", arrived)
			}
		}
	})
}

func TestForwardingAllocatesNothing(t *testing.T) {
	first, last := chain(9000, 1500)
	plain, arrived := plainBridge(), 0
	last.nics[1].deliver = func([]byte) { arrived++ }
	plain.nics[1].deliver = last.nics[1].deliver
	small, full, huge := testFrame(60, 0), testFrame(1518, 0), testFrame(65000, 0)
	allocations := testing.AllocsPerRun(100, func() {
		for _, b := range []*fakeBridge{first, plain} {
			b.receive(small, wire.Offload{})
			b.receive(full, wire.Offload{})
			b.receive(huge, superFrame)
		}
	})
	if allocations != 0 || arrived != 6*101 {
		t.Errorf("%v allocations for six frames, and %d arrived", allocations, arrived)
	}
}

func TestReassemblyIsBoundedAndPrefersUrgentFrames(t *testing.T) {
	var r reassembler
	in := &port{}
	piece := func(id, offset uint32, pcp ether.PCP) []byte {
		return r.add(in, &wire.Header{Class: ether.MakeTCI(pcp, 0), Piece: wire.Piece{ID: id, Offset: offset, Total: 2}}, []byte{1}, false, 0)
	}
	piece(0, 0, 6)
	for id := range uint32(1000) {
		piece(id+1, 0, 0)
	}
	if len(r.partials) != maxPartials || piece(0, 1, 6) == nil {
		t.Errorf("%d frames wait, or the urgent one was lost", len(r.partials))
	}
	if r.expire(mono.Time(pieceTimeout)); r.waiting() || in.drops[forward.PieceLost].Load() != 1000 {
		t.Errorf("%d drops were counted", in.drops[forward.PieceLost].Load())
	}
}

func TestQueuesServeByPriorityOnceThePortPushesBack(t *testing.T) {
	b := plainBridge()
	var order []ether.PCP
	b.nics[1] = fakeNIC{refusal: unix.EAGAIN, deliver: func(record []byte) { order = append(order, ether.PCP(record[vnetLen+ether.HeaderLen]>>5)) }}
	for pcp := range ether.PCP(ether.Priorities) {
		b.receive(testFrame(500, pcp), wire.Offload{})
	}
	b.nics[1].refusal = 0
	out := b.plane.ports[1].Load().egress
	if out.pump(mono.Time(time.Millisecond)); !slices.Equal(order, []ether.PCP{7, 6, 5, 4, 3, 2, 0, 1}) || out.queueing.Load() {
		t.Errorf("sent in the order %v", order)
	}
}

func TestEveryFrameThatCannotLeaveIsCounted(t *testing.T) {
	for refusal, reason := range map[unix.Errno]forward.Reason{
		unix.EMSGSIZE: forward.TooBig, unix.ENETDOWN: forward.SendError, unix.ENOBUFS: forward.SendError, unix.EAGAIN: forward.QueueStale,
	} {
		b := plainBridge()
		b.nics[1].refusal, b.arrival.Now = refusal, 1
		b.receive(testFrame(60, 0), wire.Offload{})
		for next := mono.Time(1); next != mono.Never; {
			next = b.plane.ports[1].Load().egress.pump(next)
		}
		if b.drops(reason) != 1 {
			t.Errorf("%v was not counted as %v", refusal, reason)
		}
	}
}

// edgeBridge knows a station on port 1, which is an edge in VLAN 7, untagged.
func edgeBridge() (b *fakeBridge, frame []byte) {
	const station = 4
	ports := []forward.Port{{Mode: forward.Bare, Isolated: true}, {Mode: forward.Bare, Edge: true, PVID: 7}}
	b = newFakeBridge(&forward.Table{Ports: ports, BarePorts: []forward.PortID{0, 1}})
	b.plane.notices = make(chan forward.Event, noticeBacklog)
	b.plane.stations.Place(fdb.MakeKey(7, 2), fdb.Local(0), 0)
	b.plane.stations.Place(fdb.MakeKey(7, station), fdb.Local(1), 0)
	frame = append(ether.AppendHeader(nil, station, 2, ether.TypeCTag), 5<<5, 7, 0x88, 0xa8, 0, 9)
	return b, append(frame, make([]byte, 400)...)
}

func (b *fakeBridge) closeEdge() {
	b.plane.Publish(&forward.Table{Expires: mono.Never, Ports: []forward.Port{{Mode: forward.Bare}, {}}})
}

func TestAPortThatClosesGivesBackWhatItCouldNotSend(t *testing.T) {
	for _, refusal := range []unix.Errno{unix.EIO, unix.EAGAIN} {
		b, frame := edgeBridge()
		b.nics[1].refusal = refusal
		b.receive(frame, superFrame)
		b.closeEdge()
		b.receive(frame, superFrame) // by the table in hand
		b.nics[1].refusal = unix.EIO
		b.plane.ports[1].Load().egress.pump(mono.Time(time.Millisecond))
		if len(b.plane.notices) != 2 {
			t.Fatalf("after %v, %d frames came back", refusal, len(b.plane.notices))
		}
		for range 2 {
			event := <-b.plane.notices
			header := event.Header
			if !bytes.Equal(event.Bytes, frame) || header.Offload != superFrame {
				t.Errorf("after %v the frame has changed: %x, %+v", refusal, event.Bytes[:20], header.Offload)
			}
			if header.Class != ether.MakeTCI(5, 7) || header.Flags&wire.FlagIsolated == 0 {
				t.Errorf("after %v the frame has the header %+v", refusal, header)
			}
		}
	}
}

func TestUnsentFramesAreBoundedAndCounted(t *testing.T) {
	b, frame := edgeBridge()
	b.nics[1].refusal = unix.EIO
	for range maxUnsent + 10 {
		b.receive(frame, wire.Offload{})
	}
	if drops := b.drops(forward.SendError); drops != 10 {
		t.Errorf("%d of the 10 frames too many were counted", drops)
	}
	b.plane.ports[1].Load().egress.unsent.expire(mono.Now().Add(maxWait))
	b.closeEdge()
	if drops := b.drops(forward.SendError); drops != maxUnsent+10 || len(b.plane.notices) > 0 {
		t.Errorf("in the end %d were counted, and %d came back", drops, len(b.plane.notices))
	}
}

func TestACopyOfAFloodIsNotGivenBack(t *testing.T) {
	b, frame := edgeBridge()
	b.plane.stations.Flush(func(at fdb.Location) bool { return at == fdb.Local(1) })
	b.nics[1].refusal = unix.EIO
	b.receive(frame, wire.Offload{})
	b.closeEdge()
	if drops := b.drops(forward.SendError); drops != 1 || len(b.plane.notices) > 0 {
		t.Errorf("%d were counted, and %d came back", drops, len(b.plane.notices))
	}
}

func TestFramesAwaitACarrierUntilTheDriverHasBeenAsked(t *testing.T) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer closeAll([]io.Closer{descriptor(pair[0]), descriptor(pair[1])})
	if _, err := unix.Write(pair[1], []byte{1}); err != nil {
		t.Fatal(err)
	}
	const start = mono.Time(time.Hour)
	late := start.Add(10 * carrierGrace)
	for _, c := range []struct {
		asked, now mono.Time
		waits      bool
	}{
		{asked: start - 1, now: late, waits: true},
		{asked: start - 1, now: start.Add(maxWait), waits: false},
		{asked: start + 1, now: start + 2, waits: true},
		{asked: start + 1, now: late, waits: false},
	} {
		b := plainBridge()
		from := &source{port: b.plane.ports[0].Load(), fd: descriptor(pair[0])}
		b.awaitsCarrier(from, func() mono.Time { return start })
		b.plane.SettleDoubts(c.asked)
		if waits := b.awaitsCarrier(from, func() mono.Time { return c.now }); waits != c.waits {
			t.Errorf("asked after %v, looked after %v: waits %v", c.asked.Sub(start), c.now.Sub(start), waits)
		}
	}
}
