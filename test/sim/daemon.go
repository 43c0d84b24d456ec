package sim

import (
	"context"
	"time"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

const (
	// computeTime is the most that a bridge takes for its paths, so that neighbours disagree for a while.
	computeTime = 50 * time.Millisecond
	// socketBuffer is how many frames wait for a frozen bridge.
	socketBuffer = 256
)

func (n *network) startDaemon(b *node) {
	identity := control.Identity{ID: b.id, Boot: uint64(n.now) + 1, Random: b.random.Uint64}
	b.stations = fdb.New(4 * max(len(n.nodes), 64))
	b.bridge = control.New(identity, b.settings, b.stations, n.now)
	b.frozen = false
	b.backlog = nil
	b.timer = mono.Never
	n.act(b, func() {
		b.bridge.SetPort(hostPort, netdev.Device{Name: "host", Address: b.id, Carrier: true, MTU: 1500})
		for _, e := range b.ends[1:] {
			b.setPort(e)
			b.recall(e, n.now)
		}
	})
}

func (b *node) setPort(e *end) {
	e.unnoticed = false
	b.bridge.SetPort(e.port, e.device)
}

// act gives a daemon an event, and carries out what follows.
func (n *network) act(b *node, event func()) {
	if b.bridge == nil || b.frozen {
		return
	}
	b.bridge.Advance(n.now)
	event()
	effects := b.bridge.Step()
	n.apply(b, effects)
	if n.trace != nil && n.watch.stale.has(b) {
		n.describe(b)
	}
	if n.hasReservations {
		n.checkBookings(b)
	}
	if effects.Next <= n.now {
		n.fail("%s wants to run again at once", b.name)
	}
	if effects.Next < b.timer || b.timer <= n.now {
		b.timer = effects.Next
		n.agenda.Add(effects.Next, happening{wake: b})
	}
}

func (n *network) apply(b *node, effects control.Effects) {
	n.recordEffects(b, &effects)
	n.noteWork(b, &effects)
	if effects.Table != nil {
		n.install(b, effects.Table)
	}
	for i := range effects.Data {
		(&walker{network: n}).release(b, &effects.Data[i])
	}
	effects.Edit(b.stations)
	if job := effects.Job; job != nil {
		job.Run(context.Background(), 1)
		n.later(b, n.now.Add(jitter(b.timing, computeTime)), func() {
			b.bridge.Finish(job)
			n.act(b, func() {})
		})
	}
	for _, frame := range effects.Frames {
		if frame.Port != hostPort {
			n.transmit(b.ends[frame.Port], frame.Bytes)
		}
	}
}

func (n *network) receive(b *node, event forward.Event) {
	if b.frozen && len(b.backlog) < socketBuffer {
		b.backlog = append(b.backlog, event)
	}
	n.act(b, func() { b.bridge.Receive(event) })
}

func (n *network) thaw(b *node) {
	b.frozen = false
	if b.timing.IntN(2) == 0 {
		n.act(b, func() {}) // the timer has come before the sockets are read
	}
	n.act(b, func() {
		for _, event := range b.backlog {
			b.bridge.Receive(event)
		}
		for _, e := range b.ends[1:] {
			if e.unnoticed {
				b.setPort(e)
			}
		}
	})
	b.backlog = nil
}

// duty is how long a starved daemon runs in each period.
type duty struct{ on, period time.Duration }

func (n *network) starve(b *node, d *duty) {
	if b.duty != d {
		return
	}
	b.frozen = true
	b.lagsUntil = n.now.Add(lagMemory)
	n.later(b, n.now.Add(d.period-d.on), func() {
		if b.duty == d {
			n.thaw(b)
			n.later(b, n.now.Add(d.on), func() { n.starve(b, d) })
		}
	})
}
