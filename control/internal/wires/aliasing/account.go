package aliasing

import (
	"bridged/internal/alias"
	"bridged/internal/base/mono"
)

// account sets what was sent against what the neighbour has counted, since the two last agreed well enough.
type account struct {
	settledAt mono.Time
	// base is what had been sent by then, and asked what had been at the last ask.
	base, asked    figures
	askedAt        mono.Time
	received       uint64
	receivedAtBase uint64
	// latest is what was sent between the last two asks.
	latest figures

	// short counts the answers since then that fell short.
	short int
	lost  loss
	// isVoid is set after an ask without an answer, when the link may have lost frames of every form.
	isVoid bool
}

type figures struct{ frames, bytes uint64 }

// loss has the frames of the spells, from ask to ask, that each lost most of their own bytes.
type loss struct {
	frames uint64
	spells int
}

func read(count *alias.Count) figures {
	return figures{frames: count.Frames.Load(), bytes: count.Bytes.Load()}
}

func (a *account) noteAsk(now mono.Time, count *alias.Count) {
	sent := read(count)
	a.latest = figures{frames: sent.frames - a.asked.frames, bytes: sent.bytes - a.asked.bytes}
	a.asked = sent
	a.askedAt = now
}

func (a *account) noteAnswer(received uint64) {
	if 2*(received-a.received) < a.latest.bytes {
		a.lost.frames += a.latest.frames
		a.lost.spells++
	}
	a.received = received
}

// settle starts afresh. The neighbour may have counted frames that left after the ask, so the base is read only now.
func (a *account) settle(now mono.Time, count *alias.Count) {
	sent := read(count)
	*a = account{settledAt: now, base: sent, asked: sent, askedAt: a.askedAt, received: a.received, receivedAtBase: a.received}
}

// due is what should have arrived by the last answer, and arrived what has.
func (a *account) due() uint64     { return a.asked.bytes - a.base.bytes }
func (a *account) arrived() uint64 { return a.received - a.receivedAtBase }

func (a *account) hasHalf() bool { return 2*a.arrived() >= a.due() }
