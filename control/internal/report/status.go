// Package report is the part of the control plane that tells an admin what goes on: the status and
// its notes, the history and the log, traces, and what other members answer. It reads every part, and changes none.
package report

import (
	"time"

	"bridged/control/internal/report/inquiry"
	"bridged/control/internal/table"
	"bridged/control/internal/wires"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/history"
)

// Part describes a bridge, and owns what is remembered only for that.
type Part struct {
	table.Sources
	started mono.Time

	events history.History
	pasts  wires.Store[past]
	roll   roll
	// lostSwitches go by the port's name, and so outlast an interface that vanishes.
	lostSwitches map[string]lostSwitch
	reloadedAt   mono.Time
	// hostNotes are those that only the daemon around the control plane can make.
	hostNotes []api.Note

	serial uint32
	probes [rememberedProbes]probe
	pieces [rememberedProbes]pieces

	inquiries inquiry.Desk
	answers   mono.Pacer
}

// New returns the report of a bridge that starts now.
func New(sources table.Sources) *Part {
	return &Part{
		Sources:      sources,
		started:      sources.Facts.Now,
		pasts:        wires.PerPort[past](),
		lostSwitches: map[string]lostSwitch{},
		answers:      answerPace(),
	}
}

// Configure takes a reload as the admin's word that what is lost is gone for good.
func (r *Part) Configure() {
	r.roll.lost = nil
	clear(r.lostSwitches)
	r.reloadedAt = r.Facts.Now
}

// SetHostNotes takes the daemon's own notes, for the other members.
func (r *Part) SetHostNotes(notes []api.Note) { r.hostNotes = notes }

// Snapshot describes the bridge. Figures of the dataplane are left zero.
func (r *Part) Snapshot() api.Snapshot {
	return api.Snapshot{
		Status:        r.status(),
		Ports:         r.ports(),
		Neighbors:     r.neighbors(),
		LostNeighbors: r.lostNeighbors(),
		Routes:        r.routes(),
		Reservations:  r.Reservations.Describe(),
	}
}

func (r *Part) secondsSince(then mono.Time) int64 { return int64(r.Facts.Now.Sub(then) / time.Second) }

func (r *Part) status() api.Status {
	settings := r.Facts.Settings
	root, cost := r.Tree.Root()
	place := r.Island.Place()
	computations, lastComputation := r.Routes.Computations()
	s := api.Status{
		Name:          settings.Name,
		ID:            r.Facts.ID,
		Priority:      settings.Priority,
		UptimeSeconds: r.secondsSince(r.started),

		RootID:          root.Address(),
		RootPriority:    root.Priority(),
		RootName:        r.Island.Name(root.Address()),
		RootCost:        cost,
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
		LostBridges:     r.lostBridges(),
		Notes:           r.notes(),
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
