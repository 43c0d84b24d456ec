package control

import (
	"bridged/control/internal/routes"
	"bridged/control/internal/stations"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// Effects are the results of a Step, to be carried out in the order of the
// fields: a port must be closed before a BPDU says that it is, and held frames
// must leave before the database lets later ones pass.
type Effects struct {
	// Table is nil if the last one still holds.
	Table *forward.Table
	Data  []forward.Outgoing
	// edits are for Edit. A Loop marks their departures before it publishes the table.
	edits  stations.Edits
	Frames []forward.ControlFrame
	Drops  []stations.Drop
	// Job is nil unless paths are to be computed.
	Job *PathJob
	// Next is when to call Step again if nothing happens.
	Next mono.Time

	// changed is set if the table, and so what an admin sees, may have changed.
	changed bool
}

// Edit changes the database: it moves stations, and removes those that may have moved.
func (e *Effects) Edit(database *fdb.Table) { e.edits.Apply(database) }

// PathJob is the computation of the balanced paths, which is too slow for the
// goroutine that sends hellos. Run it anywhere, and then give it to Finish.
type PathJob = routes.Job

// Finish takes a job that has run.
func (b *Bridge) Finish(job *PathJob) { b.routes.FinishPaths(job) }
