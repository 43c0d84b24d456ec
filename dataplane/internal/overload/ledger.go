package overload

import (
	"cmp"
	"time"

	"bridged/internal/forward"
)

const (
	// All costs are halved when they add up to window.
	window = 1 << 19
	slots  = 256
)

// Ledger holds what the origins have cost a worker since it fell behind, whether their frames were shed or not. Its zero value is ready.
type Ledger struct {
	Turn           Turn
	spell          spell
	total, loudest int
	accounts       [slots]account
}

type account struct {
	origin forward.Origin
	// floods is the part of the cost that they have made.
	cost, floods int
}

// charge returns the account of a frame's origin. Where two meet in a slot, the louder keeps it and the other counts as quiet.
func (l *Ledger) charge(f Frame) account {
	if l.total >= window {
		l.halve()
	}
	l.total += f.Cost
	a := &l.accounts[f.Origin.Slot(slots)]
	if a.origin != f.Origin {
		if a.cost > f.Cost {
			a.cost -= f.Cost
			a.floods = min(a.floods, a.cost)
			return account{}
		}
		*a = account{origin: f.Origin}
	}
	a.cost += f.Cost
	if f.IsFlood {
		a.floods += f.Cost
	}
	l.loudest = max(l.loudest, a.cost)
	return *a
}

func (l *Ledger) floodsOf(origin forward.Origin) int {
	if a := &l.accounts[origin.Slot(slots)]; a.origin == origin {
		return a.floods
	}
	return 0
}

func (l *Ledger) halve() {
	l.total /= 2
	l.loudest = 0
	for i := range l.accounts {
		l.accounts[i].cost /= 2
		l.accounts[i].floods /= 2
		l.loudest = max(l.loudest, l.accounts[i].cost)
	}
}

func (l *Ledger) clear() { *l = Ledger{Turn: l.Turn, spell: l.spell} }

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
