package dataplane

import (
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/base/mono"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// slowLink is an egress whose interface takes only as many frames as the test allows.
type slowLink struct {
	*egress
	now     mono.Time
	allowed int
	// fullBands refuse as those of the kernel do.
	fullBands bandSet
	sent      []message
}

func newSlowLink() *slowLink {
	l := &slowLink{}
	l.egress = newEgress(plainBridge().plane.ports[1].Load(), l)
	return l
}

func (*slowLink) tune(netdev.Tuning) {}

func (l *slowLink) transmit(box *outbox, first int) (int, unix.Errno) {
	switch {
	case l.fullBands&(1<<box.messages[first].band) != 0:
		return 0, errBandFull
	case l.allowed == 0:
		return 0, unix.EAGAIN
	}
	l.allowed--
	l.sent = append(l.sent, box.messages[first])
	return 1, 0
}

func (l *slowLink) offer(of class, size, frames int) {
	box, frame := newOutbox(l.port), testFrame(size, of.pcp)
	for range frames {
		box.add(0, frame, wire.Offload{}, of)
		l.send(box, l.now)
	}
}

// take lets some frames leave, and returns them.
func (l *slowLink) take(frames int) []message {
	l.allowed = frames
	l.sent = nil
	l.now = l.now.Add(retryPause)
	l.pump(l.now)
	l.allowed = 0
	return l.sent
}

func classOf(pcp ether.PCP, origin forward.Origin, lane int) class {
	return class{band: netdev.BandOf(pcp), pcp: pcp, source: forward.Source{Origin: origin, Lane: uint8(lane)}}
}

func TestEachPriorityGetsAFiftiethOfTheBytes(t *testing.T) {
	for _, sizes := range [][2]int{{1500, 1500}, {60_000, 200}, {200, 9000}} {
		l := newSlowLink()
		var bytes [ether.Priorities]int
		total := 0
		for total < 20<<20 {
			for pcp := range ether.PCP(ether.Priorities) {
				if size := sizes[min(7-pcp, 1)]; l.queues[netdev.BandOf(pcp)].Frames() < 4 {
					l.offer(classOf(pcp, 0, 0), size, 4)
				}
			}
			for _, m := range l.take(3) {
				bytes[m.pcp] += m.size
				total += m.size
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
	l.offer(class{band: netdev.ReservedBand}, 1500, 100)
	l.offer(class{band: netdev.ControlBand}, 1500, 100)
	sent := l.take(201)
	if len(sent) != 201 || !slices.IsSortedFunc(sent, func(a, b message) int { return int(a.band) - int(b.band) }) {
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
	q := &l.queues[netdev.BandOf(0)]
	if drops := l.port.drops[forward.QueueFull].Load(); q.Memory() > queueSize || q.Frames() < 300 || int(drops)+q.Frames() != offered+10 || q.drops != drops {
		t.Errorf("%d frames wait in %d bytes, and %d were dropped", q.Frames(), q.Memory(), drops)
	}
	var turns []int
	for turn, m := range l.take(200) {
		if m.source.Origin == sparse {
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

func TestWaitingAllocatesNothing(t *testing.T) {
	b := plainBridge()
	b.nics[1].deliver = func([]byte) {}
	out, frame := b.plane.ports[1].Load().egress, testFrame(1500, 0)
	allocations := testing.AllocsPerRun(1000, func() {
		b.nics[1].refusal = unix.EAGAIN
		b.receive(frame, wire.Offload{})
		b.nics[1].refusal = 0
		b.arrival.Now = b.arrival.Now.Add(time.Millisecond)
		out.pump(b.arrival.Now)
	})
	if sent := out.port.sent.frames.Load(); allocations != 0 || sent != 1001 {
		t.Errorf("%v allocations for a frame, and %d were sent", allocations, sent)
	}
}

func TestOneSourceCannotCrowdOutAnothersUnsentFrames(t *testing.T) {
	l := newSlowLink()
	keep := func(origin forward.Origin, frames int) {
		for range frames {
			l.box.count = 0
			m := l.box.add(0, testFrame(100, 0), wire.Offload{}, classOf(0, origin, 0))
			m.delivery = 1
			l.unsent.keep(m, forward.SendError)
		}
	}
	keep(1, 10)
	keep(2, 10*maxUnsent)
	kept := map[forward.Origin]int{}
	for r := range l.unsent.frames.All() {
		kept[r.Note.class.source.Origin]++
	}
	if kept[1] != 10 || kept[2] != maxUnsent-10 {
		t.Errorf("it keeps %v", kept)
	}
}

func TestFramesThatTheKernelPushedOutAreNotSent(t *testing.T) {
	frames := func(count uint64) counters.Traffic { return counters.Traffic{Frames: count, Bytes: 1000 * count} }
	var p pushedOut
	for i, step := range []struct{ counted, unsent, overflows, want uint64 }{
		{counted: 100, want: 100},
		{counted: 200, unsent: 50, overflows: 50, want: 200},
		{counted: 400, unsent: 100, overflows: 160, want: 340},
		// The band's count may be newer than the cache's.
		{counted: 400, unsent: 100, overflows: 200, want: 340},
		{counted: 450, unsent: 140, overflows: 200, want: 390},
	} {
		if got := p.deduct(frames(step.counted), frames(step.unsent), step.overflows); got != frames(step.want) {
			t.Errorf("step %d gives %+v", i, got)
		}
	}
}
