package control

import (
	"time"

	"bridged/control/internal/island/address"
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
	refused   bool
	name      string
}

func (b *Bridge) updateRootTwin() {
	ours := b.place.Epoch()
	b.twin.ofRoot = false
	for p := range b.eachCorePort {
		theirs := p.link.heard.Place
		b.twin.ofRoot = b.twin.ofRoot || theirs.Epoch.Root == ours.Root && theirs.Epoch.RootBoot < ours.RootBoot ||
			theirs.RootHasTwin && p.leadsToChild() && theirs.Epoch.SameIsland(ours)
	}
}

func (b *Bridge) watchTwin() {
	w := &b.twin
	suspected := w.inDirectory != nil || w.ofRoot && b.place.Standing() != address.Member
	if suspected && !w.suspected {
		w.since = b.now
	}
	if w.suspected = suspected; b.now < w.deadline() {
		return
	}
	if w.refused = true; w.inDirectory != nil {
		w.name = w.inDirectory.Name
	}
	for p := range b.eachCorePort {
		b.syncPort(p)
	}
	b.tree.Run()
}

func (w *twinWatch) deadline() mono.Time {
	if !w.suspected || w.refused {
		return mono.Never
	}
	return w.since.Add(twinPatience)
}
