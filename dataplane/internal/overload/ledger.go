package overload

import "bridged/internal/forward"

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
