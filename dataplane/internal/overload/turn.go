package overload

import (
	"cmp"
	"time"
)

const (
	// A turn is about turnTime long, and has from fewestCopies to mostCopies.
	turnTime     = 5 * time.Millisecond
	fewestCopies = 128
	mostCopies   = 1024
	// loudTurns is how many turns' worth an origin must have cost to count as loud.
	loudTurns = 8
)

// Turn is how many copies a worker sends for one port before the next is served.
// It follows the worker's speed, so that a slow or busy CPU keeps the others waiting no longer. Its zero value is ready.
type Turn struct{ copies int }

// Copies is the present size. The first turn is a short one.
func (t *Turn) Copies() int { return cmp.Or(t.copies, fewestCopies) }

// leastLoud is the cost below which no origin is shed.
func (t *Turn) leastLoud() int { return loudTurns * cmp.Or(t.copies, mostCopies) }

// Time takes how long the last batch of many copies has taken.
func (t *Turn) Time(copies int, took time.Duration) {
	affordable := int(time.Duration(copies) * turnTime / max(took, 1))
	t.copies = min(max(affordable, fewestCopies), mostCopies)
}
