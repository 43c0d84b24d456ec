package overload

import "bridged/internal/forward"

const (
	// All costs are halved when they add up to window.
	window = 1 << 19
	slots  = 256
)

// Ledger holds what the origins have cost a worker since it fell behind, whether their frames were shed or not. Its zero value is ready.
type Ledger struct {
	spell          spell
	total, loudest int
	accounts       [slots]account
}

type account struct {
	origin forward.Origin
	cost   int
}

// charge returns an origin's cost so far. Where two meet in a slot, the louder keeps it and the other counts as quiet.
func (l *Ledger) charge(origin forward.Origin, cost int) int {
	if l.total >= window {
		l.halve()
	}
	l.total += cost
	a := &l.accounts[origin.Slot(slots)]
	if a.origin != origin {
		if a.cost > cost {
			a.cost -= cost
			return 0
		}
		*a = account{origin: origin}
	}
	a.cost += cost
	l.loudest = max(l.loudest, a.cost)
	return a.cost
}

func (l *Ledger) costOf(origin forward.Origin) int {
	if a := &l.accounts[origin.Slot(slots)]; a.origin == origin {
		return a.cost
	}
	return 0
}

func (l *Ledger) halve() {
	l.total /= 2
	l.loudest = 0
	for i := range l.accounts {
		l.accounts[i].cost /= 2
		l.loudest = max(l.loudest, l.accounts[i].cost)
	}
}

func (l *Ledger) clear() { *l = Ledger{spell: l.spell} }
