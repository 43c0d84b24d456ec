package routes

import (
	"math"
	"slices"
	"time"

	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// Load is what the link state says of a core link on behalf of the reservations.
type Load struct {
	Label wire.Label
	State wire.LinkLoad
}

// Loads gives that of a core link.
type Loads func(*wires.Port) Load

// originate keeps this bridge's own link state current.
func (r *Part) originate(loads Loads) (changed bool) {
	s := r.facts.Settings
	own := wire.AdvertBridge{Priority: s.Priority, PathSets: uint8(s.PathSets), Weighted: s.WeightBySpeed, Notes: r.notes}
	var links []wire.AdvertLink
	for p := range r.wires.CorePorts {
		if r.tree.IsRootPort(p) {
			own.RootPort = p.Number()
		}
		if p.Link().Answered() && !r.IsDamped(p) {
			own.Speed = max(own.Speed, uint32(p.Speed()))
			links = append(links, advertise(p, loads(p)))
		}
	}
	return r.database.Originate(wire.AdvertContent{Bridge: own, Links: links, Troubles: r.troubles(), Uplinks: r.ownUplinks})
}

func advertise(p *wires.Port, load Load) wire.AdvertLink {
	return wire.AdvertLink{
		Port:      p.Number(),
		PortName:  p.Device().Name,
		Neighbor:  p.Link().Neighbor().Bridge,
		TheirPort: p.Link().Heard().BPDU.Port & 0xfff,
		Cost:      p.Cost(),
		Bias:      p.Settings().Bias,
		Label:     load.Label,
		Load:      load.State,
		Inner:     p.IsInner(),
	}
}

// updateDatabase follows the link state and the directory.
func (r *Part) updateDatabase() {
	directory := r.island.Directory()
	members := make([]ether.Addr, len(directory))
	for i, member := range directory {
		members[i] = member.ID
	}
	var neighbors []*linkstate.Neighbor
	for p := range r.wires.CorePorts {
		neighbors = append(neighbors, &r.links.Of(p).adverts)
	}
	changed := r.database.Update(r.facts.Now, members, neighbors)
	if changed {
		r.graphing.Request()
		r.uplinks = r.database.Uplinks() // a hand-over cannot wait for the graph
	}
}

// graphBackoff is slower than that of the routes. A frame that an old graph leads astray steps down to HURP.
func graphBackoff() mono.Backoff {
	return mono.Backoff{Free: 4, First: 5 * time.Millisecond, Ceiling: 160 * time.Millisecond, Recovery: 100 * time.Millisecond}
}

// updateGraph reports whether other balanced paths hold now.
func (r *Part) updateGraph() (pathsChanged bool) {
	before := r.paths()
	isDue := r.graphing.Begin(r.facts.Now, r.facts.Lag, r.graphIsVoid)
	r.graphIsVoid = false
	if isDue {
		r.graph = r.database.Graph()
	}
	if isDue || r.outdated {
		r.schedulePaths()
	}
	return r.paths() != before
}

// linkStateDeadline is when time alone will change the link state.
func (r *Part) linkStateDeadline() mono.Time {
	next := r.database.Deadline()
	for p := range r.wires.CorePorts {
		if r.IsDamped(p) {
			next = min(next, r.dampers.Of(p).Until())
		}
	}
	for _, missed := range r.wires.Missed() {
		if dueAt := missed.Since.Add(lossDelay); dueAt > r.facts.Now {
			next = min(next, dueAt)
		}
	}
	return next
}

// lossDelay keeps the news of a lost link out of the way of the updates that heal it, and spares it after a neighbour's restart.
const lossDelay = 500 * time.Millisecond

// TellNotes sets the number of this bridge's problems in its link state.
func (r *Part) TellNotes(count int) {
	r.notes = uint8(min(count, math.MaxUint8))
	r.outdatedAt = r.facts.Now
}

// TellUplinks sets this bridge's uplinks in its link state, for the next Update. The list must not change afterwards.
func (r *Part) TellUplinks(uplinks []wire.AdvertUplink) { r.ownUplinks = uplinks }

// troubles lists the links that flap, and those that are lost. What is said of the first does not change with each flap.
func (r *Part) troubles() (troubles []wire.AdvertTrouble) {
	for p := range r.wires.Ports {
		if !r.IsDamped(p) {
			continue
		}
		missed, isKnown := r.wires.MissedOn(p)
		if !isKnown && p.Link() != nil {
			missed.Neighbor = p.Neighbor()
			isKnown = true
		}
		if isKnown {
			flapping := describeTrouble(missed.Neighbor)
			flapping.Port = p.Number()
			flapping.Cost = p.Cost()
			troubles = append(troubles, flapping)
		}
	}
	flapping := troubles
	for _, missed := range r.wires.Missed() {
		hasMoved := missed.OnMedium && r.island.Reaches(missed.ID)
		flaps := slices.ContainsFunc(flapping, func(t wire.AdvertTrouble) bool { return t.PortName == missed.Port && t.Neighbor == missed.ID })
		if !hasMoved && !flaps && r.facts.Now >= missed.Since.Add(lossDelay) {
			lost := describeTrouble(missed.Neighbor)
			lost.LostAt = max(missed.LostAt.UnixMilli(), 1)
			troubles = append(troubles, lost)
		}
	}
	return troubles
}

func describeTrouble(n netdev.Neighbor) wire.AdvertTrouble {
	return wire.AdvertTrouble{Neighbor: n.ID, Name: n.Name, PortName: n.Port, TheirPortName: n.TheirPort}
}
