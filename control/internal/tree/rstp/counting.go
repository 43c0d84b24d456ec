package rstp

import (
	"cmp"
	"slices"
	"time"

	"bridged/internal/frame/wire"
)

// When a root dies, bridges hand each other its stale information at a rising cost, and may close a
// loop meanwhile. An offer is safe if it comes from a bridge that ranks above the best place
// that this one has held, since it cannot then have come from here. Others may well be real,
// and are taken at once. But once such ways have failed in a row, the bridge takes no more
// for a while, in which the stale information runs into it and ends.
//
// The inner cost counts up in the same way when a gateway loses its root port. Each gateway is watched
// apart, so uplinks that fail one after another do not make the island refuse the next one.

// patience says how soon a bridge refuses unsafe ways, and for how long at first and at most.
type patience struct {
	failures      int
	first, utmost time.Duration
	// memory outlasts one round of the counting.
	memory time.Duration
}

var (
	corePatience = patience{failures: 2, first: 8 * time.Millisecond, utmost: 256 * time.Millisecond, memory: 500 * time.Millisecond}
	// On plain Ethernet bare frames are at stake, and the neighbour's answer may wait a second for its transmit limit.
	plainPatience = patience{failures: 1, first: 1250 * time.Millisecond, utmost: 2500 * time.Millisecond, memory: 4 * time.Second}
)

const (
	// maxSuspects is how many origins are watched at a time.
	maxSuspects = 32
	// settlingTime is how long a member keeps worse news from plain Ethernet, while the island finds its new
	// root. Each step of that would cost a BPDU, and the last one would wait a second for the transmit limit.
	settlingTime = 15 * time.Millisecond
	// withdrawalTime is for the members below to withdraw their offers. They have this bridge's own
	// outer cost, so a port that shares a LAN with one of them may hold its offer as an alternate.
	withdrawalTime = 40 * time.Millisecond
)

// way is how a bridge reaches its root, or could.
type way struct {
	offer vector
	// place is where the offer puts this bridge.
	place           Place
	isCore, isInner bool
}

// origin is where a cost starts from zero: the outer cost at a root, and the inner at a gateway.
type origin struct {
	root      wire.BridgeID
	outerCost uint32
	gateway   wire.BridgeID
}

func outerOrigin(p Place) origin { return origin{root: p.Root} }

func innerOrigin(p Place) origin {
	return origin{root: p.Root, outerCost: p.OuterCost, gateway: p.Inner.Gateway}
}

// counted returns the cost in the offer to which the way's link adds, and its origin.
func (w way) counted() (origin, uint32) {
	if w.isInner {
		return innerOrigin(w.offer.Place), w.offer.Inner.Cost
	}
	return outerOrigin(w.offer.Place), w.offer.OuterCost
}

// suspect is an origin to which the way has lately got worse.
type suspect struct {
	origin     origin
	lowestCost uint32
	failures   int
	// hasEnded is set if the origin is known to be gone, so that no offer is safe.
	hasEnded bool

	refuseWhile, memoryWhile time.Duration
}

func (b *Bridge) suspect(o origin) *suspect {
	if i := slices.IndexFunc(b.suspects, func(s suspect) bool { return s.origin == o }); i >= 0 {
		return &b.suspects[i]
	}
	return nil
}

// suspicion returns nil if a way is safe.
func (b *Bridge) suspicion(w way) *suspect {
	from, cost := w.counted()
	s := b.suspect(from)
	if s == nil || cost < s.lowestCost || w.offer.sender.Bridge == w.offer.Root {
		return nil
	}
	mayBeBelow := !w.isInner && b.hasInnerLinks
	if cost == s.lowestCost && w.offer.sender.Bridge < b.config.ID && !mayBeBelow {
		return nil
	}
	return s
}

// noteInnerLinks must follow each change of a port's Inner. A search for each port would be too slow.
func (b *Bridge) noteInnerLinks() {
	b.hasInnerLinks = slices.ContainsFunc(b.ports, func(p *Port) bool { return p.config.Inner })
}

// refuses reports whether a way must not be taken at present.
func (b *Bridge) refuses(w way) bool {
	s := b.suspicion(w)
	return s != nil && s.refuseWhile > 0 || b.hasEnded(w.place)
}

// noteLoss takes a way that has just been given up for a worse one.
func (b *Bridge) noteLoss(lost way) {
	limits := plainPatience
	if lost.isCore {
		limits = corePatience
	}
	outerIsWorse := b.way.place.compareOuter(lost.place) > 0
	switch {
	case b.hasEnded(lost.place):
	case lost.isInner:
		b.countFailure(lost, b.watch(innerOrigin(lost.place), lost.place.Inner.Cost), limits)
	case b.hasInnerLinks:
		b.noteEnd(lost.place)
	}
	if !outerIsWorse {
		return
	}
	s := b.watch(outerOrigin(lost.place), lost.place.OuterCost)
	if !lost.isInner {
		b.countFailure(lost, s, limits)
	}
	if b.hasInnerLinks {
		s.refuseWhile = max(s.refuseWhile, withdrawalTime)
		s.memoryWhile = max(s.memoryWhile, plainPatience.memory)
	}
	s.memoryWhile = cmp.Or(s.memoryWhile, limits.memory)
}

// watch returns the suspect for an origin, from which the bridge has been at some cost.
func (b *Bridge) watch(o origin, cost uint32) *suspect {
	if b.suspect(o) == nil {
		b.suspects = b.suspects[max(len(b.suspects)+1-maxSuspects, 0):]
		b.suspects = append(b.suspects, suspect{origin: o, lowestCost: cost})
	}
	s := b.suspect(o)
	s.lowestCost = min(s.lowestCost, cost)
	return s
}

func (b *Bridge) countFailure(lost way, s *suspect, limits patience) {
	if b.suspicion(lost) != nil {
		s.failures++
		if excess := s.failures - limits.failures; excess >= 0 {
			if !lost.isCore {
				b.allowWithdrawal()
			}
			s.refuseWhile = min(limits.first<<min(excess, 8), limits.utmost)
		}
	}
	s.memoryWhile = max(s.memoryWhile, s.refuseWhile+limits.memory)
}

// syncIfUnsafe closes the inner links before a new root port opens on an unsafe way that is not inner. The
// offer may be that of a member below, which has not heard of the loss. It agrees only once its own port is closed.
func (b *Bridge) syncIfUnsafe() {
	if b.rootPort == nil || b.way.isInner || b.rootPort.role == Root || b.suspicion(b.way) == nil {
		return
	}
	for _, p := range b.ports {
		p.sync = p.sync || p.config.Inner
	}
}

// letIslandSettle takes information of a designated port that is worse than what its LAN has had.
func (p *Port) letIslandSettle() {
	hadInformation := p.portPriority != vector{}
	if hadInformation && p.settleWhile == 0 && !p.config.Core && p.bridge.hasInnerLinks {
		p.settleWhile = settlingTime
	}
}

// allowWithdrawal lets each port send once more, since the counting has used up the transmit limit.
func (b *Bridge) allowWithdrawal() {
	for _, p := range b.ports {
		p.txWhile = min(p.txWhile, time.Duration(b.config.TxHoldCount-1)*time.Second)
	}
}

func (b *Bridge) advanceSuspects(elapsed time.Duration) {
	for i := range b.suspects {
		s := &b.suspects[i]
		if s.refuseWhile > 0 && s.refuseWhile <= elapsed {
			b.requestSelection()
		}
		s.refuseWhile = max(s.refuseWhile-elapsed, 0)
		s.memoryWhile -= elapsed
	}
	b.suspects = slices.DeleteFunc(b.suspects, func(s suspect) bool { return s.memoryWhile <= 0 })
}
