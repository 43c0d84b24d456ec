package rstp

import (
	"time"

	"bridged/internal/frame/wire"
)

// crossingTime is taken to exceed the round trip of a BPDU and its answer.
const crossingTime = 40 * time.Millisecond

// crossing keeps a plain link from opening on an agreement to an earlier Revision,
// which the standard allows and which can close a loop. A BPDU does not name
// what it answers, so when one revision follows hard on other news, agreements are
// ignored until all old answers must have arrived, and the proposal is repeated.
type crossing struct {
	revisionSent uint32
	// answerWhile runs while an answer to something sent may be on its way.
	answerWhile time.Duration
	// ignoreWhile runs while an agreement may not be meant for the present revision.
	ignoreWhile time.Duration
	askAgain    bool
}

func (c *crossing) sent(revision uint32, flags wire.BPDUFlags) {
	isNew := revision != c.revisionSent
	if isNew && c.answerWhile != 0 {
		c.ignoreWhile = crossingTime
	}
	if isNew || flags.Has(wire.BPDUProposal) || flags.Has(wire.BPDUAgreement) {
		c.answerWhile = crossingTime
	}
	c.revisionSent = revision
}

// heldBack notes a BPDU that waits for the transmit limit. The neighbour's may be waiting just as long.
func (c *crossing) heldBack(wait time.Duration) { c.answerWhile = wait + crossingTime }

// admits reports whether an agreement that arrives now is for this revision.
func (c *crossing) admits(revision uint32) bool {
	c.askAgain = revision != c.revisionSent || c.ignoreWhile != 0
	return !c.askAgain
}

// takeRepeat reports, once, that an agreement was ignored and a new one would count.
func (c *crossing) takeRepeat() bool {
	due := c.askAgain && c.ignoreWhile == 0
	c.askAgain = c.askAgain && !due
	return due
}
