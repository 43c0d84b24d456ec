package island

import (
	"time"

	"bridged/control/internal/island/address"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

// twinPatience outlasts every trace of this daemon's own former run.
const twinPatience = 3 * time.Second

// twinWatch looks for an older daemon with this bridge's ID that is not a
// neighbour. The younger of the two gives up its core links.
type twinWatch struct {
	// inDirectory is a twin in the same island.
	inDirectory *wire.Member
	// ofRoot is set if an island next to this branch has an older root with our root's ID.
	ofRoot bool

	suspected bool
	since     mono.Time
	yielded   bool
	name      string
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

// WatchTwin reports, once, that this bridge must give up its core links.
func (i *Part) WatchTwin() (mustYield bool) {
	w := &i.twin
	isRoot := i.place.Standing() != address.Member
	suspected := w.inDirectory != nil || w.ofRoot && isRoot
	if suspected && !w.suspected {
		w.since = i.facts.Now
	}
	w.suspected = suspected
	if i.facts.Now < w.deadline() {
		return false
	}
	w.yielded = true
	if w.inDirectory != nil {
		w.name = w.inDirectory.Name
	}
	return true
}

func (w *twinWatch) deadline() mono.Time {
	if !w.suspected || w.yielded {
		return mono.Never
	}
	return w.since.Add(twinPatience)
}
