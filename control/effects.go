package control

import (
	"slices"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// Effects are the results of a Step, to be carried out in the order of the
// fields: a port must be closed before a BPDU says that it is, and held frames
// must leave before the database lets later ones pass.
type Effects struct {
	// departures mark stations as away before their port closes. In between they would count
	// as unknown, and their senders would be told to flood, which nothing holds.
	departures []func(*fdb.Table)

	// Table is nil if the last one still holds.
	Table *forward.Table
	Data  []forward.Outgoing

	// These are for Edit.
	edits       []func(*fdb.Table)
	flushPorts  []forward.PortID
	flushRemote bool

	Frames []forward.ControlFrame
	Drops  []Drop
	// Job is nil unless paths are to be computed.
	Job *PathJob
	// Next is when to call Step again if nothing happens.
	Next mono.Time

	// changed is set if what an admin sees may have changed.
	changed   bool
	placed    map[fdb.Key]fdb.Location
	corrected map[correction]bool
}

// Drop is a frame that arrived on a port, was held, and is now given up.
type Drop struct {
	Port   forward.PortID
	Reason forward.Reason
}

type correction struct {
	ingress ether.Addr
	station fdb.Key
}

func (e *Effects) markDepartures(stations *fdb.Table) {
	for _, mark := range e.departures {
		mark(stations)
	}
	e.departures = nil
}

// Edit changes the database: it moves stations, and removes those that may have moved.
func (e *Effects) Edit(stations *fdb.Table) {
	e.markDepartures(stations)
	for _, edit := range e.edits {
		edit(stations)
	}
	if len(e.flushPorts) > 0 || e.flushRemote {
		stations.Flush(e.isStale)
	}
}

func (e *Effects) isStale(at fdb.Location) bool {
	if at.IsRemote() {
		return e.flushRemote && !at.IsEdge()
	}
	return !at.IsAway() && slices.Contains(e.flushPorts, forward.PortID(at.Port()))
}

func (b *Bridge) edit(change func(*fdb.Table)) { b.effects.edits = append(b.effects.edits, change) }

// depart is an edit that comes before the table, unless it must follow another.
func (b *Bridge) depart(mark func(*fdb.Table)) {
	if len(b.effects.edits) > 0 {
		b.edit(mark)
	} else {
		b.effects.departures = append(b.effects.departures, mark)
	}
}

func (b *Bridge) send(p *port, frame []byte) {
	if frame != nil {
		b.effects.Frames = append(b.effects.Frames, forward.ControlFrame{Port: p.deviceID(), Bytes: frame})
	}
}

func (b *Bridge) publish(table *forward.Table) {
	table.Expires = b.now.Add(forward.Lease)
	b.table, b.effects.Table = table, table
}
