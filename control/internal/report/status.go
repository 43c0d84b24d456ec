// Package report makes the documents that describe a bridge to an admin. It reads every part, and keeps no state.
// What is remembered only for admins belongs to the packages beneath it.
package report

import (
	"slices"

	"bridged/control/internal/report/events"
	"bridged/control/internal/report/notes"
	"bridged/control/internal/report/roster"
	"bridged/control/internal/report/samples"
	"bridged/control/internal/report/switches"
	"bridged/control/internal/table"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

// Reporter describes a bridge.
type Reporter struct {
	table.Sources
	Events   *events.Part
	Switches *switches.Part
	Roster   *roster.Part
	Samples  *samples.Part
	Notes    *notes.Checker
}

// New returns a reporter, with the parts that remember for it. Events and Switches must follow the wires.
func New(from table.Sources) *Reporter {
	r := &Reporter{
		Sources:  from,
		Events:   events.New(from.Facts, from.Wires, from.Stations),
		Switches: switches.New(from.Facts, from.Tree),
		Roster:   roster.New(from.Facts, from.Island, from.Routes),
		Samples:  samples.New(from),
	}
	r.Notes = &notes.Checker{Sources: from, Switches: r.Switches, Roster: r.Roster, Samples: r.Samples}
	return r
}

// Snapshot describes the bridge. Figures of the dataplane are left zero.
func (r *Reporter) Snapshot() api.Snapshot {
	return api.Snapshot{
		Status:        r.status(),
		Ports:         r.ports(),
		Neighbors:     r.neighbors(),
		LostNeighbors: r.lostNeighbors(),
		Routes:        r.routes(),
		Reservations:  r.Reservations.Describe(),
	}
}

func (r *Reporter) status() api.Status {
	settings := r.Facts.Settings
	root, cost := r.Tree.Root()
	place := r.Island.Place()
	computations, lastComputation := r.Routes.Computations()
	s := api.Status{
		Name:          settings.Name,
		ID:            r.Facts.ID,
		Priority:      settings.Priority,
		UptimeSeconds: r.Facts.SecondsSince(r.Facts.Started),

		RootID:          root.Address(),
		RootPriority:    root.Priority(),
		RootName:        r.Island.Name(root.Address()),
		RootCost:        cost,
		OuterCost:       r.Tree.Place().OuterCost,
		Gateway:         r.Island.NameOrID(r.Tree.Place().Inner.Gateway.Address()),
		Uplinks:         r.uplinks(),
		TopologyChanges: r.Tree.Changes(),

		IslandRoot: r.Island.NameOrID(place.Epoch().Root),
		Bridges:    len(r.Island.Directory()),
		HLMAC:      place.Node().Address.String(),
		Depth:      int(place.Depth()),
		Epoch:      place.Epoch().Number,

		ShortPaths:         settings.ShortPaths.String(),
		ConvergenceSeconds: r.Routes.Convergence().Seconds(),
		ComputationSeconds: lastComputation.Seconds(),
		Computations:       computations,

		Moves:           r.Stations.Moves(),
		HeldBytes:       r.Stations.HeldBytes(),
		PortsDown:       []string{},
		TroubledBridges: r.troubledBridges(),
		LostBridges:     r.Roster.Lost(),
		Notes:           append(r.Notes.Own(), r.Notes.OfIsland()...),
	}
	if _, computed := r.Routes.LinkCounts(); computed {
		s.PathSets = settings.PathSets
		s.Digest = r.Routes.Graph().Digest
	}
	for p := range r.Wires.Ports {
		s.Ports++
		if p.Link() != nil {
			s.CoreLinks++
		}
		if !p.Device().Carrier && !p.Settings().Disabled && !p.OnMedium() {
			s.PortsDown = append(s.PortsDown, p.Name())
		}
		if r.Tree.IsRootPort(p) {
			s.RootPort = p.Name()
		}
	}
	return s
}

func (r *Reporter) troubledBridges() []string {
	names := []string{}
	g := r.Routes.Graph()
	for i, bridge := range g.Bridges {
		if id := ether.Addr(bridge.ID); g.Adverts[i].Notes > 0 && id != r.Facts.ID {
			names = append(names, r.Island.NameOrID(id))
		}
	}
	slices.Sort(names)
	return names
}
