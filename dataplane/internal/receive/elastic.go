package receive

import (
	"slices"
	"time"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/worker"
	"bridged/internal/base/mono"
)

// An elastic port has rings only while it is busy. Its plain sockets and its rings are in one
// fanout group, whose program picks either. So the change is atomic, and loses no frame.

const (
	// It grows at growFrames within growWindow.
	growFrames = 200
	growWindow = 250 * time.Millisecond
	// It shrinks when no look has found busyFrames for shrinkAfter.
	busyFrames  = 20
	shrinkAfter = 10 * time.Second
	growRetry   = 5 * time.Second
)

type elastic struct {
	plain, rings []*worker.Source
	group        socket.Group
	busyAt       mono.Time
	heardAtLook  uint64
	retryAt      mono.Time
}

// newElastic has the workers call grow whenever a plain socket is busy.
func newElastic(plain []*worker.Source, group socket.Group, grow func()) *elastic {
	for _, from := range plain {
		var recent int
		var since mono.Time
		from.OnBatch = func(frames int, now mono.Time) {
			if now.Sub(since) > growWindow {
				recent = 0
				since = now
			}
			recent += frames
			if recent >= growFrames {
				recent = 0
				since = 0
				grow()
			}
		}
	}
	return &elastic{plain: plain, group: group}
}

// isQuiet takes the port's count of frames at each look, and reports whether it needs its rings no more.
func (e *elastic) isQuiet(heard uint64, now mono.Time) bool {
	if heard-e.heardAtLook >= busyFrames {
		e.busyAt = now
	}
	e.heardAtLook = heard
	return now.Sub(e.busyAt) > shrinkAfter
}

// handOver has the kernel fill other sockets from now on, which start at a place in the group. What the former still hold goes first.
func handOver(former, next []*worker.Source, place int) error {
	for i, from := range next {
		from.Follow(former[i])
	}
	err := next[0].Steer(place, len(next))
	for _, from := range next {
		from.StopFollowing(err == nil)
	}
	return err
}

// resize runs a change in the background, unless one is under way. Workers may call it.
func (r *Receiver) resize(change func(*elastic)) {
	if !r.isResizing.CompareAndSwap(false, true) {
		return
	}
	r.config.Background.Go(func() {
		defer r.isResizing.Store(false)
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.data.elastic != nil {
			change(r.data.elastic)
		}
	})
}

func (r *Receiver) grow(e *elastic) {
	if e.rings != nil || mono.Now() < e.retryAt {
		return
	}
	e.busyAt = mono.Now()
	err := r.addRings(e)
	if err == nil {
		err = handOver(e.plain, e.rings, len(e.plain))
	}
	r.port.Fallbacks.Record(fallback.NoRings, err)
	if err != nil {
		e.retryAt = mono.Now().Add(growRetry) // the plain sockets are only slower
		r.dropRings(e)
	}
}

func (r *Receiver) addRings(e *elastic) error {
	for _, plain := range e.plain {
		from, err := r.openSource(&r.data.on, true)
		if err != nil {
			return err
		}
		if err := from.Join(e.group); err != nil {
			_ = from.Close()
			return err
		}
		e.rings = append(e.rings, from)
		r.config.Workers.AddBeside(from, plain)
	}
	r.data.sockets = slices.Concat(e.plain, e.rings)
	return r.Filters.addRings(e.rings)
}

func (r *Receiver) shrink(e *elastic) {
	if e.rings == nil {
		return
	}
	err := handOver(e.rings, e.plain, 0)
	r.port.Fallbacks.Record(fallback.IdleRings, err)
	if err == nil {
		r.dropRings(e)
	}
}

// dropRings waits for the kernel, since the next rings must find the group as small as it was.
func (r *Receiver) dropRings(e *elastic) {
	r.countLosses()
	r.data.sockets = e.plain
	r.Filters.keepOnly(e.plain)
	r.config.Workers.Remove(e.rings)
	socket.CloseAll(e.rings)
	e.rings = nil
}

// shrinkIfQuiet is called at each look.
func (r *Receiver) shrinkIfQuiet(heard uint64) {
	switch e := r.data.elastic; {
	case e == nil:
	case e.rings != nil:
		if e.isQuiet(heard, mono.Now()) {
			r.resize(r.shrink)
		}
	case mono.Now().Sub(e.retryAt) > shrinkAfter:
		r.port.Fallbacks.Record(fallback.NoRings, nil) // a port that is still busy has tried again by now
	}
}
