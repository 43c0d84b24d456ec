package dataplane

import (
	"errors"
	"slices"
	"time"

	"bridged/dataplane/fallback"
	"bridged/internal/base/mono"
	"bridged/internal/host/netdev"
)

// An elastic inlet has rings only while it is busy. Its plain sockets and its rings are in one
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

// elastic is guarded by port.changing.
type elastic struct {
	on           netdev.Attachment
	plain, rings []*source
	group        int
	busyAt       mono.Time
	heardAtLook  uint64
	retryAt      mono.Time
}

// demand counts the frames of an elastic inlet's plain socket. It is its worker's.
type demand struct {
	frames int
	since  mono.Time
}

func (d *demand) callsForRing(frames int, now mono.Time) bool {
	if now.Sub(d.since) > growWindow {
		*d = demand{since: now}
	}
	d.frames += frames
	return d.frames >= growFrames
}

// resize runs a change beside the workers, unless one is under way.
func (p *port) resize(change func(*inlet)) {
	if !p.isResizing.CompareAndSwap(false, true) {
		return
	}
	p.plane.running.Go(func() {
		defer p.isResizing.Store(false)
		p.changing.Lock()
		defer p.changing.Unlock()
		if p.inlet.elastic != nil {
			change(p.inlet)
		}
	})
}

func (p *port) grow(in *inlet) {
	e := in.elastic
	if e.rings != nil || mono.Now() < e.retryAt {
		return
	}
	e.busyAt = mono.Now()
	err := p.addRings(in)
	if err == nil {
		err = p.handOver(in, e.plain, e.rings)
	}
	p.fallbacks.Record(fallback.NoRings, err)
	if err != nil {
		e.retryAt = mono.Now().Add(growRetry) // the plain sockets are only slower
		p.dropRings(in)
	}
}

func (p *port) addRings(in *inlet) error {
	e := in.elastic
	for _, plain := range e.plain {
		from, err := openSource(p, e.on, ringSource)
		if err != nil {
			return err
		}
		e.rings = append(e.rings, from)
		if err := joinGroup(from.fd, e.group); err != nil {
			return err
		}
		from.worker = plain.worker
		p.plane.addLoad(from.worker, 1)
		from.worker.do(func() { from.worker.sleeper.add(from) })
	}
	p.sifting.Lock()
	defer p.sifting.Unlock()
	in.sockets = slices.Concat(e.plain, e.rings)
	if p.admitted != in {
		return errors.New("the port is closing")
	}
	return p.setFilters()
}

// handOver has the kernel fill other sources from now on. What the former still hold goes first.
func (p *port) handOver(in *inlet, former, next []*source) error {
	for i, from := range next {
		from.worker.do(func() { from.follows = former[i] })
	}
	// The kernel returns once no frame is on its way to the former.
	err := steer(in.sockets[0].fd, slices.Index(in.sockets, next[0]), len(next))
	for _, from := range next {
		from.worker.do(func() {
			if err == nil {
				from.worker.catchUp(from)
			}
			from.follows = nil
		})
	}
	return err
}

// catchUp forwards all that came before a source's own frames.
func (w *worker) catchUp(from *source) {
	for isBusy := true; isBusy; {
		isBusy = w.serve(from.follows)
	}
}

func (p *port) shrink(in *inlet) {
	e := in.elastic
	if e.rings == nil {
		return
	}
	err := p.handOver(in, e.rings, e.plain)
	p.fallbacks.Record(fallback.IdleRings, err)
	if err == nil {
		p.dropRings(in)
	}
}

// dropRings waits for the kernel, since the next rings must find the group as small as it was.
func (p *port) dropRings(in *inlet) {
	e := in.elastic
	p.countLosses()
	p.sifting.Lock()
	in.sockets = e.plain
	p.sifting.Unlock()
	for _, from := range e.rings {
		if from.worker != nil {
			from.worker.do(func() { from.worker.sleeper.remove(from) })
			p.plane.addLoad(from.worker, -1)
		}
	}
	closeAll(e.rings)
	e.rings = nil
}

// shrinkIfQuiet is called at each look, with p.changing held.
func (p *port) shrinkIfQuiet() {
	e := p.inlet.elastic
	if e == nil {
		return
	}
	if e.rings == nil {
		// A port that is still busy has tried again by then.
		if mono.Now().Sub(e.retryAt) > shrinkAfter {
			p.fallbacks.Record(fallback.NoRings, nil)
		}
		return
	}
	heard, now := p.dataHeard.Load(), mono.Now()
	if heard-e.heardAtLook >= busyFrames {
		e.busyAt = now
	}
	e.heardAtLook = heard
	if now.Sub(e.busyAt) > shrinkAfter {
		p.resize(p.shrink)
	}
}
