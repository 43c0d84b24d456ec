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

type review struct {
	dueAt mono.Time
	clean int
	// returns counts the times that the wire has been given back to the daemons.
	returns int
	// isCable is set if a sounding has shown that no switch sits in the link.
	isCable bool
}

// postponeReview takes a sign of a third party.
func (w *Wire) postponeReview(now mono.Time) {
	wait := w.Ageing << min(w.review.returns, maxDoublings)
	w.review.dueAt = now.Add(wait - (cleanLooks-1)*w.lookInterval())
	w.review.clean = 0
}

func (w *Wire) lookInterval() time.Duration { return w.Ageing / looksInAgeing }

func (w *Wire) reviewAt() mono.Time {
	if w.cause == wire.NotPlain {
		return mono.Never
	}
	return w.review.dueAt
}

// ReviewDue reports whether Review should be called.
func (w *Wire) ReviewDue(now mono.Time) bool { return now >= w.reviewAt() }

// MayHideHosts reports whether a switch may sit in a plain wire, and have other hosts than the one that was heard.
func (w *Wire) MayHideHosts() bool { return !w.review.isCable }

// Review takes whether the stations show a third party on the wire, and reports whether it may be core again.
func (w *Wire) Review(now mono.Time, hasHosts bool) (changed bool) {
	r := &w.review
	r.dueAt = now.Add(w.lookInterval())
	r.clean++
	if hasHosts {
		r.clean = 0
	}
	if r.clean < cleanLooks {
		return false
	}
	r.returns++
	w.cause = wire.NotPlain
	w.stranger = 0
	w.triggered = true
	return true
}

func (w *Wire) isDaemon(source ether.Addr) bool {
	return w.hasPeer(func(p *Peer) bool { return wire.IsSamePort(p.Address, source) })
}
