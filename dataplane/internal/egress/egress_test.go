package egress

import (
	"bytes"
	"maps"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"bridged/dataplane/internal/capture"
	"bridged/dataplane/internal/carrier"
	"bridged/dataplane/internal/notice"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/tally"
	"bridged/dataplane/internal/transmit"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// slowLink is a port whose interface takes only as many frames as the test allows.
type slowLink struct {
	*Port
	table    atomic.Pointer[forward.Table]
	counters tally.Port
	notices  *notice.Queue
	now      mono.Time

	allowed int
	refusal transmit.Refusal
	// fullBands refuse as those of the kernel do.
	fullBands bandSet
	sent      []transmit.Message
}

// newSlowLink is an edge port in VLAN 7, untagged.
func newSlowLink() *slowLink {
	l := &slowLink{notices: notice.NewQueue(), now: mono.Now(), refusal: transmit.Busy}
	l.table.Store(&forward.Table{Expires: mono.Never, Ports: []forward.Port{{Mode: forward.Bare, Edge: true, PVID: 7}}})
	config := Config{Table: &l.table, Counters: &l.counters, Capture: &capture.Point{}, Recheck: carrier.NewRecheck(), Notices: l.notices}
	l.Port = New(config, netdev.Attachment{}, l)
	return l
}

func (l *slowLink) Transmit(batch *transmit.Batch, first int) (int, transmit.Refusal) {
	m := batch.Messages()[first]
	switch {
	case l.fullBands&(1<<m.Band) != 0:
		return 0, transmit.BandBusy
	case l.allowed == 0:
		return 0, l.refusal
	}
	l.allowed--
	l.sent = append(l.sent, m)
	return 1, transmit.NoRefusal
}

func (l *slowLink) offer(of transmit.Class, size, frames int) {
	batch, frame := transmit.NewBatch(), make([]byte, size)
	for range frames {
		batch.Add(0, frame, wire.Offload{}, of)
		l.Send(batch, l.now)
	}
}

// take lets some frames leave, and returns them.
func (l *slowLink) take(frames int) []transmit.Message {
	l.allowed = frames
	l.sent = nil
	l.now = l.now.Add(retryPause)
	l.queues.serve(l.now)
	l.allowed = 0
	return l.sent
}

func classOf(pcp ether.PCP, origin forward.Origin, lane int) transmit.Class {
	return transmit.Class{Band: netdev.BandOf(pcp), PCP: pcp, Source: forward.Source{Origin: origin, Lane: uint8(lane)}}
}

func TestQueuesServeByPriorityOnceThePortPushesBack(t *testing.T) {
	l := newSlowLink()
	for pcp := range ether.PCP(ether.Priorities) {
		l.offer(classOf(pcp, 0, 0), 500, 1)
	}
	if waiting := l.Queues()[3]; waiting != (counters.Queue{Frames: 1, Bytes: 500}) {
		t.Errorf("a queue is described as %+v", waiting)
	}
	var order []ether.PCP
	for _, m := range l.take(100) {
		order = append(order, m.PCP)
	}
	if !slices.Equal(order, []ether.PCP{7, 6, 5, 4, 3, 2, 0, 1}) || l.queues.inUse.Load() {
		t.Errorf("sent in the order %v", order)
	}
}

func TestEachPriorityGetsAFiftiethOfTheBytes(t *testing.T) {
	for _, sizes := range [][2]int{{1500, 1500}, {60_000, 200}, {200, 9000}} {
		l := newSlowLink()
		var bytes [ether.Priorities]int
		total := 0
		for total < 20<<20 {
			for pcp := range ether.PCP(ether.Priorities) {
				if size := sizes[min(7-pcp, 1)]; l.queues.bands[netdev.BandOf(pcp)].Frames() < 4 {
					l.offer(classOf(pcp, 0, 0), size, 4)
				}
			}
			for _, m := range l.take(3) {
				bytes[m.PCP] += m.Size
				total += m.Size
			}
		}
		if slices.Min(bytes[:]) < total/50 || bytes[7] < total*4/5 {
			t.Errorf("with frames of %v bytes the priorities got %v", sizes, bytes)
		}
	}
}

func TestControlAndReservedFramesGoBeforeAPriorityThatIsOwed(t *testing.T) {
	l := newSlowLink()
	l.offer(classOf(0, 0, 0), 1500, 1)
	l.offer(transmit.Class{Band: netdev.ReservedBand}, 1500, 100)
	l.offer(transmit.Class{Band: netdev.ControlBand}, 1500, 100)
	sent := l.take(201)
	if len(sent) != 201 || !slices.IsSortedFunc(sent, func(a, b transmit.Message) int { return int(a.Band) - int(b.Band) }) {
		t.Errorf("%d frames left, or not by their bands", len(sent))
	}
}

func TestASparseSourceGoesNextAndTheFattestLoses(t *testing.T) {
	const bulk, sparse, offered = 1, 2, 1000
	l := newSlowLink()
	for lane := range offered {
		l.offer(classOf(0, bulk, lane%32), 1500, 1)
	}
	l.take(1)
	l.offer(classOf(0, bulk, 0), 1500, 1)
	l.offer(classOf(0, sparse, 0), 1500, 10)
	q := &l.queues.bands[netdev.BandOf(0)]
	if drops := l.counters.Dropped(forward.QueueFull); q.Memory() > queueSize || q.Frames() < 300 || int(drops)+q.Frames() != offered+10 || q.drops != drops {
		t.Errorf("%d frames wait in %d bytes, and %d were dropped", q.Frames(), q.Memory(), drops)
	}
	var turns []int
	for turn, m := range l.take(200) {
		if m.Source.Origin == sparse {
			turns = append(turns, turn)
		}
	}
	if len(turns) != 10 || turns[0] != 0 || turns[9] >= 20 {
		t.Errorf("the sparse source had the turns %v", turns)
	}
}

func TestAFullBandInTheKernelHoldsUpNoOther(t *testing.T) {
	l := newSlowLink()
	l.fullBands = 1 << netdev.BandOf(7)
	l.offer(classOf(7, 0, 0), 1500, 100)
	l.offer(classOf(0, 0, 0), 1500, 10)
	if sent := l.take(50); len(sent) != 10 {
		t.Errorf("%d frames left", len(sent))
	}
	l.fullBands = 0
	if sent := l.take(100); len(sent) != 100 {
		t.Errorf("then %d frames left", len(sent))
	}
}

func TestAPortKeepsToItsRateButControlFramesDoNotWait(t *testing.T) {
	const size, perSecond = 1000, 1000
	l := newSlowLink()
	l.Configure(8*size*perSecond, false)
	l.offer(classOf(0, 0, 0), size, 300)
	sent := 0
	for range 100 * time.Millisecond / retryPause {
		sent += len(l.take(100))
	}
	if burst := int(shaperBurst / time.Millisecond); sent < 100 || sent > 100+burst+1 {
		t.Errorf("%d frames left in a tenth of a second", sent)
	}
	l.allowed = 100
	l.sent = nil
	l.SendControl(forward.ControlFrame{Bytes: make([]byte, 60)})
	if len(l.sent) == 0 || l.sent[0].Band != netdev.ControlBand {
		t.Errorf("after a control frame %+v left", l.sent)
	}
}

func TestAControlFrameOvertakesNoneThatWaits(t *testing.T) {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.CloseAll([]socket.FD{socket.FD(pair[0]), socket.FD(pair[1])})
	l, frame := newSlowLink(), make([]byte, 60)
	l.NIC = &transmit.NIC{Control: -1}
	l.SendControl(forward.ControlFrame{Bytes: frame, Expendable: true})
	l.SendControl(forward.ControlFrame{Bytes: frame})
	l.NIC.Control = socket.FD(pair[0])
	l.SendControl(forward.ControlFrame{Bytes: frame})
	if socket.FD(pair[1]).IsReadable() {
		t.Error("it has left by the control socket")
	}
	l.now = mono.Now()
	if sent := l.take(10); len(sent) != 2 {
		t.Errorf("%d frames left the queue", len(sent))
	}
	l.SendControl(forward.ControlFrame{Bytes: frame})
	if sent := l.counters.Sent.Load().Frames; !socket.FD(pair[1]).IsReadable() || sent != 3 {
		t.Errorf("the control socket stays unused, or %d frames were counted", sent)
	}
}

func TestWaitingAllocatesNothing(t *testing.T) {
	l, batch, frame := newSlowLink(), transmit.NewBatch(), make([]byte, 1500)
	allocations := testing.AllocsPerRun(1000, func() {
		batch.Add(0, frame, wire.Offload{}, classOf(0, 0, 0))
		l.Send(batch, l.now)
		l.allowed = 1
		l.sent = l.sent[:0]
		l.now = l.now.Add(time.Millisecond)
		l.queues.serve(l.now)
	})
	if sent := l.counters.Sent.Load().Frames; allocations != 0 || sent != 1001 {
		t.Errorf("%v allocations for a frame, and %d were sent", allocations, sent)
	}
}

func TestEveryFrameThatCannotLeaveIsCounted(t *testing.T) {
	for refusal, reason := range map[transmit.Refusal]forward.Reason{
		transmit.Busy: forward.QueueStale, transmit.BandBusy: forward.QueueStale, transmit.QdiscFull: forward.SendError, transmit.Failed: forward.SendError,
		transmit.Filtered: forward.Filtered, transmit.TooBig: forward.TooBig, transmit.BadOffload: forward.Offload,
	} {
		l := newSlowLink()
		l.refusal = refusal
		l.offer(classOf(0, 0, 0), 60, 1)
		for next := l.now; next != mono.Never; {
			next = l.queues.serve(next)
		}
		if drops := l.counters.Figures(l.Queues(), tally.Kernel{}).Drops; !maps.Equal(drops, map[string]uint64{reason.String(): 1}) {
			t.Errorf("refusal %d was counted as %v, want %v", refusal, drops, reason)
		}
	}
}

func TestNoDataLeavesOnceTheTableHasExpired(t *testing.T) {
	l := newSlowLink()
	l.offer(classOf(0, 0, 0), 60, 3)
	l.offer(transmit.Class{Band: netdev.ControlBand}, 60, 1)
	l.table.Store(&forward.Table{Expires: l.now})
	if sent, drops := l.take(10), l.counters.Dropped(forward.LeaseExpired); len(sent) != 1 || drops != 3 {
		t.Errorf("%d frames left, and %d were dropped", len(sent), drops)
	}
}

var superFrame = wire.Offload{NeedsChecksum: true, Segmentation: wire.SegmentTCP4, SegmentSize: 1448, ChecksumStart: 38, ChecksumOffset: 16}

// deliver sends a frame of VLAN 7 from an isolated port to a known station, and returns it as it arrived.
func (l *slowLink) deliver(origin forward.Origin) []byte {
	const source, station = 2, 4
	table := &forward.Table{Expires: mono.Never, Ports: []forward.Port{{Mode: forward.Bare, Edge: true, PVID: 7}, {Mode: forward.Bare, Isolated: true}}}
	stations := fdb.New(16)
	stations.Place(fdb.MakeKey(7, source), fdb.Local(1), 0)
	stations.Place(fdb.MakeKey(7, station), fdb.Local(0), 0)
	frame := slices.Concat(ether.AppendHeader(nil, station, source, ether.TypeCTag), []byte{5 << 5, 7, 0x88, 0xa8, 0, 9}, make([]byte, 400))
	var v forward.Verdict
	table.Decide(stations, &forward.Arrival{Port: 1, Bytes: frame, Offload: superFrame}, &v)
	batch := transmit.NewBatch()
	n, rest := forward.Retag(v.Frame, v.Class, &table.Ports[0], batch.Start())
	batch.Add(n, rest, superFrame.Shifted(-ether.TagLen), classOf(5, origin, 0)).Delivery = v.Delivery
	l.Send(batch, l.now)
	return frame
}

func (l *slowLink) closePort() {
	l.table.Store(&forward.Table{Expires: mono.Never, Ports: []forward.Port{{}}})
	l.Configure(0, true)
}

func TestAPortThatClosesGivesBackWhatItCouldNotSend(t *testing.T) {
	for _, refusal := range []transmit.Refusal{transmit.Failed, transmit.Busy} {
		l := newSlowLink()
		l.refusal = refusal
		frame := l.deliver(0)
		l.closePort()
		l.deliver(0) // by the table that a worker has in hand
		l.refusal = transmit.Failed
		l.take(0)
		if len(l.notices.Events()) != 2 {
			t.Fatalf("after refusal %d, %d frames came back", refusal, len(l.notices.Events()))
		}
		for range 2 {
			event := <-l.notices.Events()
			header := event.Header
			if !bytes.Equal(event.Bytes, frame) || header.Offload != superFrame {
				t.Errorf("after refusal %d the frame has changed: %x, %+v", refusal, event.Bytes[:20], header.Offload)
			}
			if header.Class != ether.MakeTCI(5, 7) || header.Flags&wire.FlagIsolated == 0 {
				t.Errorf("after refusal %d the frame has the header %+v", refusal, header)
			}
		}
	}
}

func TestUnsentFramesAreBoundedAndCounted(t *testing.T) {
	l := newSlowLink()
	l.refusal = transmit.Failed
	for range maxUnsent + 10 {
		l.deliver(0)
	}
	if drops := l.counters.Dropped(forward.SendError); drops != 10 {
		t.Errorf("%d of the 10 frames too many were counted", drops)
	}
	l.output.unsent.expire(mono.Now().Add(forward.MaxTransit))
	l.closePort()
	if drops := l.counters.Dropped(forward.SendError); drops != maxUnsent+10 || len(l.notices.Events()) > 0 {
		t.Errorf("in the end %d were counted, and %d came back", drops, len(l.notices.Events()))
	}
}

func TestOneSourceCannotPushOutAnothersUnsentFrames(t *testing.T) {
	l := newSlowLink()
	l.refusal = transmit.Failed
	for range 10 {
		l.deliver(1)
	}
	for range 10 * maxUnsent {
		l.deliver(2)
	}
	kept := map[forward.Origin]int{}
	for r := range l.output.unsent.frames.All() {
		kept[r.Note.Source.Origin]++
	}
	if kept[1] != 10 || kept[2] != maxUnsent-10 {
		t.Errorf("it keeps %v", kept)
	}
}
