package routes

import (
	"slices"
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/routes/hurp"
	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/routes/shortcut"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// View is what the parts below may read.
type View struct {
	facts  *env.Facts
	wires  *wires.View
	tree   *tree.View
	island *island.View

	dampers wires.Store[linkstate.Damper]
	links   wires.Store[link]

	vectors   hurp.Vector
	graph     *linkstate.Graph
	uplinks   []*wire.AdvertUplink
	shortcuts *shortcut.Table
	members   map[ether.Addr]*forward.Member

	// done is the last job that finished.
	done *Job
	jobs uint64
	took time.Duration
	// burstStart is when the routes began to change, and burstEnd when they last did.
	burstStart, burstEnd mono.Time
}

// Members holds all ways to each other member. The map does not change.
func (v *View) Members() map[ether.Addr]*forward.Member { return v.members }

// HURP returns the shortest legal route to the member at a position of the directory.
func (v *View) HURP(position int) hurp.Route { return v.vectors[position].Free }

// Descends reports whether, by the present routes, a frame that arrives over a core link has gone down.
func (v *View) Descends(p *wires.Port) bool { return v.links.Of(p).use.up }

// Overfull reports whether a core link has told of more routes or link state than fit.
func (v *View) Overfull(p *wires.Port) bool {
	l := v.links.Of(p)
	return l.vector.Overfull() || l.adverts.Overfull()
}

// IsDamped reports whether a port flaps, and is left out of the link state.
func (v *View) IsDamped(p *wires.Port) bool { return v.facts.Now < v.dampers.Of(p).Until() }

// Graph is the island as its link state shows it.
func (v *View) Graph() *linkstate.Graph { return v.graph }

// Uplinks lists those of all members. A change makes a new list.
func (v *View) Uplinks() []*wire.AdvertUplink { return v.uplinks }

// LinkCounts gives the number of balanced paths over each link of the graph, if those are computed.
func (v *View) LinkCounts() (counts []uint64, computed bool) {
	if paths := v.paths(); paths != nil {
		return paths.counts, true
	}
	return nil, false
}

// paths returns the balanced paths of the present graph, or nil.
func (v *View) paths() *Job {
	if v.done == nil || !v.done.graph.HasExitsOf(v.graph) {
		return nil
	}
	return v.done
}

// Dissenter returns the position in the graph of a bridge whose settings would give other paths, or -1.
func (v *View) Dissenter() int {
	s := v.facts.Settings
	return slices.IndexFunc(v.graph.Adverts, func(advert wire.AdvertBridge) bool {
		return int(advert.PathSets) != s.PathSets || advert.Weighted != s.WeightBySpeed
	})
}

// Computations counts the jobs that have finished, and says how long the last one took.
func (v *View) Computations() (count uint64, last time.Duration) { return v.jobs, v.took }

// Convergence is how long the routes kept changing after the last event.
func (v *View) Convergence() time.Duration { return v.burstEnd.Sub(v.burstStart) }

// Shortcut returns the overheard way to a member.
func (v *View) Shortcut(id ether.Addr) (shortcut.Shortcut, bool) { return v.shortcuts.To(id) }

// TreePath leads from the neighbour on a cross link to this bridge.
func (v *View) TreePath(p *wires.Port) shortcut.Path { return v.shortcuts.Path(int(p.ID())) }
