// Package routes is the part of the control plane that finds the short ways to the
// other members: HURP's routes, the balanced paths and overheard shortcuts.
//
// It reads the wires, the tree and the island. What it changes comes out of Update.
package routes

import (
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/routes/hurp"
	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/routes/shortcut"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/stream"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// burstGap is the quiet after which a change of the routes belongs to a new event.
const burstGap = 500 * time.Millisecond

// Part owns the distance vectors, the link state, the balanced paths and the shortcuts.
type Part struct {
	View
	database   *linkstate.Database
	notes      uint8
	ownUplinks []wire.AdvertUplink

	// outdated is set by news that Update must turn into routes, and outdatedAt is when time alone brings some.
	outdated   bool
	outdatedAt mono.Time
	// routing is for the routes that neighbours have told of, flooding for their link state, and graphing for its graph.
	routing, flooding, graphing mono.Chore
	// graphIsVoid is set if the graph may no longer be used, since a port or the settings mean something else.
	graphIsVoid bool
	// pathsDueAt is when the next job is wanted. It also waits for computing, and until restedAt.
	pathsDueAt, restedAt mono.Time
	computing            mono.Backoff
	// running is the job that is out, or nil.
	running *Job
	// notifyAt is when route notifications are due, and ageAt when a shortcut may have aged.
	notifyAt, ageAt mono.Time
}

type link struct {
	use     linkUse
	vector  hurp.Neighbor
	adverts linkstate.Neighbor
}

// linkUse is all that routing needs to know of a link.
type linkUse struct {
	mode forward.Mode
	up   bool
	cost uint32
}

// New returns a part that knows no routes.
func New(facts *env.Facts, wiring *wires.View, spanning *tree.View, members *island.View) *Part {
	return &Part{
		View: View{
			facts:     facts,
			wires:     wiring,
			tree:      spanning,
			island:    members,
			dampers:   wires.PerPort(linkstate.Damper{}),
			links:     wires.PerLink[link](),
			graph:     &linkstate.Graph{},
			shortcuts: shortcut.New(),
		},
		database:   linkstate.New(facts.ID, facts.Boot),
		outdated:   true,
		routing:    mono.Chore{Backoff: stream.Backoff()},
		flooding:   mono.Chore{Backoff: stream.Backoff()},
		graphing:   mono.Chore{Backoff: graphBackoff()},
		pathsDueAt: mono.Never,
		computing:  pathsBackoff(),
		notifyAt:   mono.Never,
		ageAt:      mono.Never,
	}
}

// Configure follows new settings.
func (r *Part) Configure() {
	r.outdated = true
	r.graphIsVoid = true
}

// Follow takes a change of the wires.
func (r *Part) Follow(change wires.Change) {
	r.dampers.Follow(change)
	r.links.Follow(change)
	switch change.Kind {
	case wires.NeighborLost:
		r.dampers.Of(change.Port).Lost(r.facts.Now)
	case wires.LinkEnded:
		r.graphIsVoid = true
		r.outdated = true
	case wires.Removed:
		r.shortcuts.SetPath(int(change.Port.ID()), nil)
		r.outdated = true
	default:
	}
}

// IsOutdated reports whether there is news for Update, apart from that of the parts above.
func (r *Part) IsOutdated() bool { return r.outdated || r.facts.Now >= r.updateDeadline() }

// Update brings the routes in line with the island, and reports whether the
// neighbours may have to be told. The loads go into this bridge's link state.
//
// What has happened at this bridge takes effect at once. What neighbours have said
// may wait for a back-off, which is as safe as a slow link.
func (r *Part) Update(news island.News, loads Loads) (changed bool) {
	now := r.facts.Now
	strain := stream.Strain(r.facts)
	usesChanged := r.updateUses()
	ownChanged := r.originate(loads)
	isLocal := r.outdated || news.Directory || usesChanged || now >= r.ageAt

	floods := r.flooding.Begin(now, strain, news.Directory || ownChanged || now >= r.database.Deadline())
	if floods {
		r.updateDatabase()
	}
	digest := r.graph.Digest
	pathsChanged := r.updateGraph()
	reroutes := r.routing.Begin(now, strain, isLocal)
	if reroutes {
		r.updateShortcuts()
		r.updateVectors()
	}
	if reroutes || pathsChanged {
		r.updateMembers()
	}
	if reroutes || r.graph.Digest != digest {
		r.noteBurst()
	}
	r.outdated = false
	r.outdatedAt = min(r.linkStateDeadline(), r.ageAt)
	return floods || reroutes
}

func (r *Part) updateDeadline() mono.Time {
	return min(r.outdatedAt, r.routing.Deadline(), r.flooding.Deadline(), r.graphing.Deadline())
}

// Deadline is when Update, StartPaths or Notifications next has something to do.
func (r *Part) Deadline() mono.Time { return min(r.updateDeadline(), r.notifyAt, r.pathsDeadline()) }

func (r *Part) updateUses() (changed bool) {
	for p := range r.wires.CorePorts {
		l := r.links.Of(p)
		use := linkUse{mode: r.island.Mode(p.ID()), up: r.tree.LeadsUp(p), cost: p.Cost()}
		changed = changed || use != l.use
		l.use = use
	}
	return changed
}

func (r *Part) noteBurst() {
	if r.facts.Now.Sub(r.burstEnd) > burstGap {
		r.burstStart = r.facts.Now
	}
	r.burstEnd = r.facts.Now
}

// Receive takes the routes and the link state out of an update, and reports whether they fitted.
func (r *Part) Receive(p *wires.Port, records *wire.Records) (fitted bool) {
	l := r.links.Of(p)
	routesFit := l.vector.Receive(records)
	advertsFit := r.database.Receive(&l.adverts, records)
	if len(records.Routes) > 0 || len(records.RoutesGone) > 0 {
		r.routing.Request()
	}
	if len(records.Adverts) > 0 || len(records.AdvertsGone) > 0 {
		r.flooding.Request()
	}
	return routesFit && advertsFit
}

// Tell adds to records what the neighbour on a core link does not know of the routes and the link state.
func (r *Part) Tell(p *wires.Port, records *wire.Records) {
	l := r.links.Of(p)
	var inIsland hurp.Vector
	if l.use.mode.Wraps() {
		inIsland = r.vectors
		r.database.Tell(&l.adverts, records)
	}
	l.vector.Tell(records, inIsland, !l.use.up)
}
