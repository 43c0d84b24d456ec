package neighbor

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// A wire that went plain for a third party becomes core again once that has aged out.

const (
	// looksInAgeing is how often in an ageing time the wire is looked at.
	looksInAgeing = 8
	// cleanLooks must find nobody in a row, since a topology change may just have flushed the stations.
	cleanLooks = 2
	// maxDoublings caps the wait of a wire on which third parties keep turning up.
	maxDoublings = 6
)

// fallback is this end's finding that a wire must carry plain Ethernet, and its review.
type fallback struct {
	cause    wire.PlainCause
	stranger ether.Addr
	// isCable is set if a sounding has shown that no switch sits in the link.
	isCable bool

	dueAt mono.Time
	clean int
	// returns counts the times that the wire has become core again.
	returns int
}

func (f *fallback) isPlain() bool { return f.cause != wire.NotPlain }

// Stranger returns the third party that made the wire plain, if this end heard it.
func (f *fallback) Stranger() ether.Addr { return f.stranger }

// MayHideHosts reports whether a switch may sit in a plain wire, and have other hosts than the one that was heard.
func (f *fallback) MayHideHosts() bool { return !f.isCable }

// postponeReview takes a sign of a third party.
func (f *fallback) postponeReview(now mono.Time, ageing time.Duration) {
	wait := ageing << min(f.returns, maxDoublings)
	f.dueAt = now.Add(wait - (cleanLooks-1)*(ageing/looksInAgeing))
	f.clean = 0
}

// ReviewAt is when Review should be called.
func (f *fallback) ReviewAt() mono.Time {
	if !f.isPlain() {
		return mono.Never
	}
	return f.dueAt
}

func (f *fallback) review(now mono.Time, ageing time.Duration, hasHosts bool) (hasEnded bool) {
	f.dueAt = now.Add(ageing / looksInAgeing)
	f.clean++
	if hasHosts {
		f.clean = 0
	}
	if f.clean < cleanLooks {
		return false
	}
	f.returns++
	f.cause = wire.NotPlain
	f.stranger = 0
	return true
}

// Review takes whether the stations show a third party on the wire, and reports whether it may be core again.
func (w *Wire) Review(now mono.Time, hasHosts bool) (changed bool) {
	changed = w.review(now, w.Ageing, hasHosts)
	if changed {
		w.Trigger()
	}
	return changed
}
