package mono

import "time"

// Backoff spaces work that keeps coming. After quiet some turns are free. Then the
// pause after a turn doubles up to a ceiling, and it shrinks again while nothing is to do.
type Backoff struct {
	// Free is how many turns may follow each other at once.
	Free int
	// First is the pause after those, and Ceiling the longest.
	First, Ceiling time.Duration
	// Repeats is how often a pause is repeated before it doubles.
	Repeats int
	// Recovery is how much idle time makes up for one turn.
	Recovery time.Duration

	turns   int
	readyAt Time
}

// Ready is the earliest time for the next turn.
func (b *Backoff) Ready() Time { return b.readyAt }

// Take records a turn. The strain of a box that is short of CPU is added to each pause, and to Recovery.
func (b *Backoff) Take(now Time, strain time.Duration) {
	idle := max(now.Sub(b.readyAt), 0)
	recovered := min(idle/(b.Recovery+strain), time.Duration(b.turns))
	b.turns -= int(recovered)
	if b.pause() < b.Ceiling {
		b.turns++
	}
	b.readyAt = now
	if pause := b.pause(); pause > 0 {
		b.readyAt = now.Add(pause + strain)
	}
}

func (b *Backoff) pause() time.Duration {
	if b.turns < b.Free {
		return 0
	}
	doublings := (b.turns - b.Free) / (1 + b.Repeats)
	return min(b.First<<doublings, b.Ceiling)
}
