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
	overloadedWait = 200 * time.Millisecond

	// A spell of overload ends when the worker has kept up for calmTime, or has had no frames for idleTime.
	calmTime = 100 * time.Millisecond
	idleTime = 2 * time.Second

	// Costs count the copies to be sent. No origin is loud below leastLoud, and all costs are halved when they add up to window.
	leastLoud = 8192
	window    = 1 << 19

	slots = 256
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

// Shedder follows one stream of arriving frames. Its zero value is ready.
type Shedder struct {
	level    Level
	behindAt mono.Time
	// spell is made when first needed.
	spell *spell
}

// spell is what the origins have cost since the worker fell behind, whether their frames were shed or not.
type spell struct {
	isShedding     bool
	total, loudest int
	origins        [slots]account
}

type account struct {
	origin forward.Origin
	cost   int
}

// Begin comes before each batch.
func (s *Shedder) Begin(level Level, now mono.Time) {
	s.level = level
	since := now.Sub(s.behindAt)
	if s.spell != nil && s.spell.total > 0 && (since > idleTime || level == Calm && since > calmTime) {
		*s.spell = spell{}
	}
	if level == Calm {
		return
	}
	if s.spell == nil {
		s.spell = &spell{}
	}
	s.behindAt = now
	s.spell.isShedding = s.spell.isShedding || level >= Overloaded
}

// IsCalm reports that the batch's frames need not be judged.
func (s *Shedder) IsCalm() bool { return s.level == Calm }

// Frame is what a Shedder must know of one.
type Frame struct {
	Origin  forward.Origin
	Cost    int
	IsFlood bool
}

// Judge counts a frame of a batch that is not calm. It reports whether to shed it, and whether no origin is louder.
func (s *Shedder) Judge(f Frame) (sheds, isLoudest bool) {
	cost := s.spell.charge(f)
	loudest := s.spell.loudest
	switch {
	case !s.spell.isShedding || cost < leastLoud:
	case !f.IsFlood:
		// Dropping unicast saves little time. It only keeps the end of the ring free, if there are others to use that.
		sheds = s.level == Overflowing && 2*cost >= loudest && cost < s.spell.total
	case s.level == Behind:
		sheds = 2*cost >= loudest
	default:
		sheds = 8*cost >= loudest
	}
	return sheds, cost == loudest
}

// charge returns the cost of the frame's origin so far. Where two origins meet in a slot, the louder keeps it and the other counts as quiet.
func (s *spell) charge(f Frame) int {
	if s.total >= window {
		s.halve()
	}
	s.total += f.Cost
	a := &s.origins[f.Origin.Slot(slots)]
	if a.origin != f.Origin {
		if a.cost > f.Cost {
			a.cost -= f.Cost
			return 0
		}
		*a = account{origin: f.Origin}
	}
	a.cost += f.Cost
	s.loudest = max(s.loudest, a.cost)
	return a.cost
}

func (s *spell) halve() {
	s.total /= 2
	s.loudest = 0
	for i := range s.origins {
		s.origins[i].cost /= 2
		s.loudest = max(s.loudest, s.origins[i].cost)
	}
}
