package reserve

import (
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// maxTries waits nearly as long for a first answer as a standing path does for the next,
	// so that a path through a slow bridge is not booked and given up again for ever.
	maxTries = 7
	// maxRefusals ends a search that meets one full link after another.
	maxRefusals = 32
	// maxBackOff stretches the reviews to 32 times their interval while moves keep failing.
	maxBackOff = 5
)

// attempt is the search for a new path. The old one stays until it has succeeded.
type attempt struct {
	cause    Cause
	refusals []Refusal
	// path is nil while the next one is still to be chosen.
	path  *Path
	tries int
	dueAt mono.Time
}

func (n *Node) begin(r *Reservation, cause Cause) {
	r.attempt = &attempt{cause: cause}
	n.pursue(r)
}

func (n *Node) pursue(r *Reservation) {
	a := r.attempt
	if a.path == nil {
		a.path = n.choose(r)
		a.tries = 0
		a.dueAt = n.now
	}
	switch {
	case a.path == nil:
		n.fail(r)
	case n.now < a.dueAt:
		n.wakeAt(a.dueAt)
	case a.tries == maxTries:
		n.release(r, a.path)
		n.fail(r)
	default:
		a.tries++
		a.dueAt = n.now.Add(n.config.Timeout)
		n.wakeAt(a.dueAt)
		n.ask(r, a.path, a.cause == Voluntary)
	}
}

// weigher follows the paper's definition of an efficient path: no full link, the
// fewest congested ones, and then the fewest links. A link that the reservation
// holds already is never too full for it.
func (n *Node) weigher(r *Reservation, refusals []Refusal) weigher {
	holds := func(path *Path, arc Arc) bool { return path != nil && slices.Contains(path.Arcs, arc) }
	return func(arc *mapArc) int {
		switch {
		case slices.ContainsFunc(refusals, func(refused Refusal) bool { return refused.Arc == arc.Arc }):
			return 0
		case arc.load == wire.Normal || n.config.Shortest:
			return 1
		case arc.load == wire.Congested || holds(r.Current, arc.Arc) || holds(r.broken, arc.Arc):
			return congestedWeight + 1
		default:
			return 0
		}
	}
}

// choose returns the next path to try, or nil.
func (n *Node) choose(r *Reservation) *Path {
	a := r.attempt
	if len(a.refusals) >= maxRefusals || n.config.Shortest && len(a.refusals) > 0 {
		return nil
	}
	weigh := n.weigher(r, a.refusals)
	allFound := true
	var full []Arc
	search := func(from, to ether.Addr, weigh weigher) []Arc {
		arcs, cut, found := n.Map.search(from, to, weigh)
		full = append(full, cut...)
		allFound = allFound && found
		return arcs
	}
	n.generation++
	path := &Path{Generation: n.generation, Head: r.Head, Tail: r.Tail, Lead: search(n.self, r.Head, func(*mapArc) int { return 1 })}
	if old := r.Current; a.cause == Extension && old != nil {
		path.Arcs = withoutLoops(slices.Concat(search(r.Head, old.Head, weigh), old.Arcs, search(old.Tail, r.Tail, weigh)))
	} else {
		path.Arcs = search(r.Head, r.Tail, weigh)
	}
	for _, arc := range full {
		if weigh(n.Map.find(arc)) == 0 && !slices.ContainsFunc(a.refusals, func(refused Refusal) bool { return refused.Arc == arc }) {
			a.refusals = append(a.refusals, Refusal{Arc: arc})
		}
	}
	if !allFound || !wire.LabelsFit(path.labels()) || a.cause == Voluntary && !n.isBetter(path.Arcs, r, weigh) {
		return nil
	}
	return path
}

func (n *Node) isBetter(arcs []Arc, r *Reservation, weigh weigher) bool {
	return r.Current != nil && n.Map.weight(arcs, weigh) < n.Map.weight(r.Current.Arcs, weigh)
}

func (n *Node) review(r *Reservation) {
	r.reviewAt = n.now.Add(n.config.Review * time.Duration(1<<r.backOff))
	n.wakeAt(r.reviewAt)
	weigh := n.weigher(r, nil)
	seenBefore := r.betterSeen
	arcs, _, found := n.Map.search(r.Head, r.Tail, weigh)
	r.betterSeen = found && n.isBetter(arcs, r, weigh)
	if r.betterSeen && seenBefore {
		n.begin(r, Voluntary)
	} else if !r.betterSeen {
		r.backOff = 0
	}
}

// answered takes a confirm or an abort that has come home.
func (n *Node) answered(m wire.Reserve) {
	switch r := n.Reservation(m.Number); {
	case r == nil:
	case r.Current != nil && r.Current.Generation == m.Generation && m.Type == wire.Confirm:
		r.confirmedAt = n.now
		r.refreshAt = n.now.Add(n.config.Refresh)
	case r.Current != nil && r.Current.Generation == m.Generation:
		n.lose(r)
	case r.attempt == nil || r.attempt.path == nil || r.attempt.path.Generation != m.Generation:
	case m.Type == wire.Confirm:
		n.succeed(r)
	default:
		a := r.attempt
		arcs := slices.Concat(a.path.Lead, a.path.Arcs)
		a.refusals = append(a.refusals, Refusal{arcs[min(int(m.Mark), len(arcs)-1)], m.Value})
		a.path = nil
		n.wakeAt(n.now)
	}
}

func (n *Node) succeed(r *Reservation) {
	a := r.attempt
	for _, old := range []*Path{r.Current, r.broken} {
		if old != nil {
			r.retired = append(r.retired, retirement{old, n.now.Add(n.config.Linger)})
		}
	}
	r.Current = a.path
	r.broken = nil
	r.Refusals = nil
	r.betterSeen = false
	r.backOff = 0
	r.confirmedAt = n.now
	r.refreshAt = n.now.Add(n.config.Refresh)
	r.reviewAt = n.now.Add(n.config.Review)
	r.Changes[a.cause]++
	if !n.Map.has(a.path.Arcs) {
		n.lose(r)
	}
	n.finish(r, true)
}

func (n *Node) fail(r *Reservation) {
	switch a := r.attempt; a.cause {
	case Voluntary:
		r.backOff = min(r.backOff+1, maxBackOff)
	case Extension:
		if r.Current != nil {
			n.lose(r) // which forces a migration
		}
	default:
		n.release(r, r.broken)
		r.broken = nil
		r.Refusals = a.refusals
		r.retryAt = n.now.Add(n.config.Refresh)
	}
	n.finish(r, false)
}

func (n *Node) finish(r *Reservation, succeeded bool) {
	cause := r.attempt.cause
	r.attempt = nil
	r.Tried = true
	n.Changed = true
	n.wakeAt(n.now)
	if n.Finished != nil {
		n.Finished(r, cause, succeeded)
	}
}
