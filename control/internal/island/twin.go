package island

import (
	"time"

	"bridged/control/internal/island/address"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

const (
	// twinPatience outlasts every trace of this daemon's own former run.
	twinPatience = 3 * time.Second
	// A bridge that has yielded returns when no neighbour has seen the twin for firstAbsence. Not every
	// neighbour can tell, so if the twin then turns up again, the next wait is longer.
	firstAbsence  = time.Second
	maxAbsence    = 10 * time.Minute
	absenceGrowth = 8
)

// twinWatch looks for an older daemon with this bridge's ID that is not a
// neighbour. The younger of the two gives up its core links, for as long as the older is there.
type twinWatch struct {
	// inDirectory is a twin in the same island.
	inDirectory *wire.Member
	// ofRoot is set if an island next to this branch has an older root with our root's ID.
	ofRoot bool

	suspected bool
	since     mono.Time
	yielded   bool
	name      string
	// seenAt is when the twin was last known to be there, and absence how long it must be gone.
	seenAt  mono.Time
	absence time.Duration
}

func (i *Part) updateRootTwin() {
	i.twin.ofRoot = false
	for p := range i.wires.CorePorts {
		i.twin.ofRoot = i.twin.ofRoot || i.tellsOfRootTwin(p)
	}
}

func (i *Part) tellsOfRootTwin(p *wires.Port) bool {
	ours := i.place.Epoch()
	theirs := p.Link().Heard().Place
	isUnderTwin := theirs.Epoch.Root == ours.Root && theirs.Epoch.RootBoot < ours.RootBoot
	passesItOn := theirs.RootHasTwin && theirs.Epoch.SameIsland(ours) && i.tree.LeadsToChild(p)
	return isUnderTwin || passesItOn
}

// WatchTwin reports whether this bridge must give up its core links, and whether that has just changed.
func (i *Part) WatchTwin() (yields, changed bool) {
	w := &i.twin
	isRoot := i.place.Standing() != address.Member
	suspected := w.inDirectory != nil || w.ofRoot && isRoot
	if suspected && !w.suspected {
		w.since = i.facts.Now
	}
	w.suspected = suspected
	if w.yielded && i.neighborSeesTwin() {
		w.seenAt = i.facts.Now
	}
	switch {
	case i.facts.Now < w.deadline():
		return w.yielded, false
	case w.yielded:
		w.yielded = false
	default:
		w.yield(i.facts.Now)
	}
	return w.yielded, true
}

func (w *twinWatch) yield(now mono.Time) {
	if now.Sub(w.seenAt) > w.absence+time.Minute {
		w.absence = 0
	}
	w.absence = min(max(absenceGrowth*w.absence, firstAbsence), maxAbsence)
	w.seenAt = now
	w.yielded = true
	w.name = ""
	if w.inDirectory != nil {
		w.name = w.inDirectory.Name
	}
}

// RecallTwin starts a daemon as the last one ended, with its core links given up.
func (i *Part) RecallTwin() { i.twin.yield(i.facts.Now) }

// excuse gives the neighbours their whole time to tell of the twin, after a stall.
func (w *twinWatch) excuse(now mono.Time) {
	if w.yielded {
		w.seenAt = now
	}
}

func (w *twinWatch) deadline() mono.Time {
	switch {
	case w.yielded:
		return w.seenAt.Add(w.absence)
	case w.suspected:
		return w.since.Add(twinPatience)
	default:
		return mono.Never
	}
}

func (i *Part) neighborSeesTwin() bool {
	for p := range i.wires.Ports {
		for _, peer := range p.Wire().Peers() {
			if peer.Proven && peer.SeesTwin {
				return true
			}
		}
	}
	return false
}

// seesTwinOf reports whether a neighbour that does not take up its link has the ID of an older member.
func (v *View) seesTwinOf(l *wires.Link) bool {
	if l.Answered() {
		return false
	}
	member := v.Member(l.Neighbor().Bridge)
	return member != nil && member.Boot < l.Neighbor().Boot
}
