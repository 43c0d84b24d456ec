// Package island is the part of the control plane that joins the daemons of the
// tree into one switch. It gives this bridge its address, says what each port
// carries, lists the members, and finds the way for signals between them.
//
// It reads the wires and the tree. What it changes comes out of Update and WatchTwin.
package island

import (
	"bridged/control/internal/closure"
	"bridged/control/internal/env"
	"bridged/control/internal/island/address"
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/stream"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Part owns the address, the epoch, the ports' modes, the directory and the watch for twins.
type Part struct {
	View
	// self and ancestors are what this bridge last announced.
	self      wire.Member
	ancestors wire.Lineage
	holdDown  holdDown

	outdated, directoryOutdated bool
	// merging is for the members that neighbours have told of. To let them wait is as safe as a slow link.
	merging mono.Chore
}

type port struct {
	mode         forward.Mode
	stateChanges uint64
	// held keeps it closed, whatever the tree says.
	held closure.Reason
}

type link struct {
	// place and offer are the island's share of what this end says.
	place wire.Place
	offer wire.Offer

	members  treehop.Neighbor
	boundary bool
	overfull bool
}

// News is what an Update has changed, beyond what the view shows.
type News struct {
	// Boundaries are the core links that have begun or ceased to carry bare frames.
	Boundaries []*wires.Port
	// Directory is set if the members, or the ways to them, may have changed.
	Directory bool
}

// New returns the island of a bridge that is alone.
func New(facts *env.Facts, wiring *wires.View, spanning *tree.View) *Part {
	return &Part{
		View: View{
			facts: facts,
			wires: wiring,
			tree:  spanning,
			place: address.New(facts.ID, facts.Boot, facts.Settings.AddressFormat),
			ports: wires.PerPort(port{}),
			links: wires.PerLink[link](),
		},
		outdated:          true,
		directoryOutdated: true,
		merging:           mono.Chore{Backoff: stream.Backoff()},
	}
}

// Configure follows new settings, and forgets a twin.
func (i *Part) Configure() {
	i.twin = twinWatch{}
	i.outdated = true
	i.directoryOutdated = true
}

// Follow takes a change of the wires. Each calls for an Update, and so for a new table.
func (i *Part) Follow(change wires.Change) {
	i.ports.Follow(change)
	i.links.Follow(change)
	i.outdated = true
	switch change.Kind {
	case wires.LinkEnded:
		i.directoryOutdated = true
	case wires.Resumed:
		i.twin.excuse(i.facts.Now)
	case wires.Removed:
		i.place.Release(int(change.Port.ID()))
	default:
	}
}

// IsOutdated reports whether there is news for Update, apart from the tree's.
func (i *Part) IsOutdated() bool { return i.outdated || i.facts.Now >= i.merging.Deadline() }

// Update brings everything in line with the tree and with the neighbours' last hellos.
func (i *Part) Update() News {
	i.updatePlace()
	i.announce()
	i.updateRootTwin()
	boundaries := i.updateModes()
	merges := i.merging.Begin(i.facts.Now, stream.Strain(i.facts), i.directoryOutdated)
	if merges {
		i.buildDirectory()
	}
	i.outdated = false
	i.directoryOutdated = false
	return News{Boundaries: boundaries, Directory: merges}
}

// Deadline is when Update or WatchTwin next has something to do.
func (i *Part) Deadline() mono.Time { return min(i.merging.Deadline(), i.twin.deadline()) }

// updatePlace derives the bridge's island and address from its parent's offer.
func (i *Part) updatePlace() {
	var above *address.Parent
	if p := i.tree.Parent(); p != nil {
		heard := p.Link().Heard()
		above = &address.Parent{Epoch: heard.Place.Epoch, Offer: heard.Offer}
	}
	var links []int
	wantsEpoch := i.followWay()
	for p := range i.wires.CorePorts {
		links = append(links, int(p.ID()))
		wantsEpoch = wantsEpoch || i.asksForEpoch(p)
	}
	i.place.Update(above, links, i.facts.Settings.AddressFormat, wantsEpoch)
	i.noteWayOut()
}

// asksForEpoch reports whether a child wants the present epoch to end.
func (i *Part) asksForEpoch(p *wires.Port) bool {
	theirs := p.Link().Heard().Place
	return theirs.WantsEpoch && theirs.Epoch == i.place.Epoch() && i.tree.LeadsToChild(p)
}
