// Package overload picks the frames that a worker sheds when it cannot keep up with a port.
// Left alone, the port's ring would overflow and lose the frames of all senders alike.
package overload

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// Level says how far a worker is behind with a port.
type Level uint8

// The levels.
const (
	Calm Level = iota
	// Behind is also what any burst causes.
	Behind
	// Overloaded starts the shedding of floods, which then goes on whenever the worker is Behind.
	Overloaded
	// Overflowing is about to lose frames of any kind.
	Overflowing
)

const (
	behindWait     = 10 * time.Millisecond
	overloadedWait = 100 * time.Millisecond

	// A spell of overload ends when the worker has kept up for calmTime, or has had no frames for idleTime.
	calmTime = time.Second
	idleTime = 2 * time.Second
	// shedPerCopy is how many floods must be shed to pay for one copy of a spared one.
	shedPerCopy = 8
)

// LevelOf takes how long the next frame has waited, and a test whether some eighths of the ring are full.
func LevelOf(waited time.Duration, isFilled func(eighths uint32) bool) Level {
	switch {
	case waited < behindWait && !isFilled(1):
		return Calm
	case isFilled(7):
		return Overflowing
	case waited >= overloadedWait || isFilled(4):
		return Overloaded
	default:
		return Behind
	}
}

// spell is a time in which a worker is behind again and again.
type spell struct{ behindAt mono.Time }

// follow takes the level of a batch, and reports whether the spell before it has ended.
func (s *spell) follow(level Level, now mono.Time) (hasEnded bool) {
	since := now.Sub(s.behindAt)
	hasEnded = s.behindAt != 0 && (since > idleTime || level == Calm && since > calmTime)
	if hasEnded {
		s.behindAt = 0
	}
	if level != Calm {
		s.behindAt = now
	}
	return hasEnded
}

// Shedder follows one stream of arriving frames. Its zero value is ready.
type Shedder struct {
	ledger     *Ledger
	level      Level
	spell      spell
	isShedding bool
	// named is the loudest origin that has been shed.
	named forward.Origin
	// shed counts the floods since one was spared.
	shed int
}

// Begin comes before each batch. All streams of a worker share its ledger, since they share its time.
func (s *Shedder) Begin(ledger *Ledger, level Level, now mono.Time) {
	s.ledger = ledger
	s.level = level
	if ledger.spell.follow(level, now) {
		ledger.clear()
	}
	if s.spell.follow(level, now) {
		s.isShedding = false
	}
	s.isShedding = s.isShedding || level >= Overloaded
}

// IsCalm reports that the batch's frames need not be judged.
func (s *Shedder) IsCalm() bool { return s.level == Calm }

// Frame is what a Shedder must know of one.
type Frame struct {
	Origin forward.Origin
	// Cost counts the copies to be sent.
	Cost    int
	IsFlood bool
}

// Spares reports whether a flood that is to be shed goes on all the same. Without
// that, a sender that keeps the worker busy with reading alone would get nothing through.
func (s *Shedder) Spares(flood Frame) bool {
	s.shed++
	if s.shed <= shedPerCopy*flood.Cost {
		return false
	}
	s.shed = 0
	return true
}

// Judge counts a frame of a batch that is not calm. It reports whether to shed it, and whether the stream sheds no louder origin.
func (s *Shedder) Judge(f Frame) (sheds, isLoudest bool) {
	spent := s.ledger.charge(f)
	cost, loudest := spent.cost, s.ledger.loudest
	if f.IsFlood {
		// Shedding the few ARP requests and VRRP adverts beside a bulk transfer would save nothing.
		cost = spent.floods
	}
	switch {
	case !s.isShedding || cost < s.ledger.Turn.leastLoud():
	case !f.IsFlood:
		// Dropping unicast saves little time. It only keeps the end of the ring free, if there are others to use that.
		return s.level == Overflowing && 2*cost >= loudest && cost < s.ledger.total, false
	case s.level == Behind:
		sheds = 2*cost >= loudest
	default:
		sheds = 8*cost >= loudest
	}
	if sheds && cost > s.ledger.floodsOf(s.named) {
		s.named = f.Origin
	}
	return sheds, sheds && s.named == f.Origin
}
