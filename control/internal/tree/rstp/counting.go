package rstp

import (
	"slices"
	"time"

	"bridged/internal/frame/wire"
)

// When a root dies, bridges hand each other its stale information at a rising cost, and may close a
// loop meanwhile. An offer is safe if it comes from a bridge that ranks above the best place
// that this one has held, since it cannot then have come from here. Others may well be real,
// and are taken at once. But once such ways have failed in a row, the bridge takes no more
// for a while, in which the stale information runs into it and ends.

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

// maxSuspects is how many roots are watched at a time.
const maxSuspects = 4

// suspect is a root to which the way has lately got worse.
type suspect struct {
	root       wire.BridgeID
	lowestCost uint32
	failures   int

	refuseWhile, memoryWhile time.Duration
}

// way is how a bridge reaches its root.
type way struct {
	// offer is the neighbour's priority vector, and cost the bridge's own.
	offer  wire.Vector
	cost   uint32
	isCore bool
}

func (b *Bridge) suspect(root wire.BridgeID) *suspect {
	if i := slices.IndexFunc(b.suspects, func(s suspect) bool { return s.root == root }); i >= 0 {
		return &b.suspects[i]
	}
	return nil
}

func (b *Bridge) isSafe(offer wire.Vector, s *suspect) bool {
	return offer.Cost < s.lowestCost || offer.Cost == s.lowestCost && offer.Bridge < b.config.ID
}

// refuses reports whether an offer must not be taken at present.
func (b *Bridge) refuses(offer wire.Vector) bool {
	s := b.suspect(offer.Root)
	return s != nil && s.refuseWhile > 0 && !b.isSafe(offer, s)
}

// isWorseThan reports whether the root port that has just been chosen is a step back.
func (b *Bridge) isWorseThan(old way) bool {
	now := b.rootPriority
	return now.Root > old.offer.Root || now.Root == old.offer.Root && now.Cost > old.cost
}

// noteLoss takes a way that has failed.
func (b *Bridge) noteLoss(lost way) {
	s := b.suspect(lost.offer.Root)
	if s == nil {
		b.suspects = b.suspects[max(len(b.suspects)+1-maxSuspects, 0):]
		b.suspects = append(b.suspects, suspect{root: lost.offer.Root, lowestCost: lost.cost})
		s = &b.suspects[len(b.suspects)-1]
	}
	limits := plainPatience
	if lost.isCore {
		limits = corePatience
	}
	if !b.isSafe(lost.offer, s) {
		s.failures++
		if excess := s.failures - limits.failures; excess >= 0 {
			if !lost.isCore {
				b.allowWithdrawal()
			}
			s.refuseWhile = min(limits.first<<min(excess, 8), limits.utmost)
		}
	}
	s.lowestCost = min(s.lowestCost, lost.cost)
	s.memoryWhile = max(s.memoryWhile, s.refuseWhile+limits.memory)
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
