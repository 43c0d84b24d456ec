package capture

import (
	"sync/atomic"
	"testing"

	"bridged/internal/forward"
)

func newPoint() *Point {
	p := &Point{Table: new(atomic.Pointer[forward.Table])}
	p.Table.Store(&forward.Table{})
	return p
}

func TestASlowReaderMissesFramesAndIsToldHowMany(t *testing.T) {
	p := newPoint()
	c := p.Start(nil)
	for range backlog + 3 {
		p.Record(true, []byte("he"), []byte("llo"))
	}
	if first := <-c.Frames; string(first.Bytes) != "hello" || !first.Sent || c.Missed.Load() != 3 {
		t.Errorf("the first is %+v, and %d were missed", first, c.Missed.Load())
	}
}

func TestAPortHasOneCaptureAtATime(t *testing.T) {
	p := newPoint()
	first := p.Start(nil)
	if p.Start(nil) != nil {
		t.Fatal("a second capture has started")
	}
	p.Stop(first)
	second := p.Start(nil)
	if p.Stop(first) || !p.IsOn() {
		t.Fatal("the first one's end has ended the second")
	}
	p.Record(false, []byte{1}, nil)
	if len(first.Frames) != 0 || len(second.Frames) != 1 {
		t.Errorf("they have %d and %d frames", len(first.Frames), len(second.Frames))
	}
}
