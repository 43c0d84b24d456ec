package tally

import (
	"maps"
	"sync/atomic"
	"testing"

	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

func TestFiguresAddTheKernelsCountsUnderTheirReasons(t *testing.T) {
	var p Port
	p.Received.Add(2, 200)
	p.Sent.Add(10, 1000)
	p.Drop(forward.QueueFull, 1)
	kernel := Kernel{Received: counters.Traffic{Frames: 5, Bytes: 500}, Sent: counters.Traffic{Frames: 20, Bytes: 2000}, Qdisc: &netdev.QueueFigures{}}
	kernel.Drops[forward.Deaf] = 7
	band := &kernel.Qdisc.Bands[netdev.BandOf(5)]
	band.Frames, band.Overflows, band.Purged, band.Stale = 6, 4, 3, 2

	got := p.Figures([ether.Priorities]counters.Queue{5: {Frames: 1, Drops: 1}}, kernel)
	drops := map[string]uint64{forward.QueueFull.String(): 5, forward.PortClosed.String(): 3, forward.QueueStale.String(): 2, forward.Deaf.String(): 7}
	if !maps.Equal(got.Drops, drops) || got.Queues[5] != (counters.Queue{Frames: 7, Drops: 10}) {
		t.Errorf("the drops are %v, and the queue is %+v", got.Drops, got.Queues[5])
	}
	if got.Received.Frames != 7 || got.Sent != (counters.Traffic{Frames: 26, Bytes: 2600}) {
		t.Errorf("it has received %+v, and sent %+v", got.Received, got.Sent)
	}
}

func TestARunGivesEachCounterItsOwnFrames(t *testing.T) {
	var run Run
	var a, b atomic.Uint64
	for _, total := range []*atomic.Uint64{&a, &a, &b, &a} {
		run.Add(total)
	}
	run.Settle()
	run.Settle()
	if a.Load() != 3 || b.Load() != 1 {
		t.Errorf("the counts are %d and %d", a.Load(), b.Load())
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
