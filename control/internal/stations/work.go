package stations

import (
	"slices"

	"bridged/control/internal/tree"
	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Work is what the part wants done outside the control plane.
type Work struct {
	Edits Edits
	// Released are held frames that may go now.
	Released []forward.Outgoing
	Drops    []Drop
}

// Drop is a frame that arrived on a port, was held, and is now given up.
type Drop struct {
	Port   forward.PortID
	Reason forward.Reason
}

// outbox collects what the stations' components have decided, in the order of their decisions.
type outbox struct {
	Work
	signals []wire.Signal
}

func (o *outbox) signal(s wire.Signal) { o.signals = append(o.signals, s) }

// tellMove sends a move to a member, or with a zero ID to all.
func (o *outbox) tellMove(to ether.Addr, kind wire.SignalType, move wire.Move) {
	o.signal(wire.Signal{Type: kind, To: to, Body: move.Encode()})
}

// Edits are changes to the database.
type Edits struct {
	departures, others []func(*fdb.Table)
	stale              tree.Flush
}

// MarkDepartures marks stations as away. It is for the moment before their port closes: in
// between they would count as unknown, and their senders would be told to flood, which nothing holds.
func (e *Edits) MarkDepartures(database *fdb.Table) {
	for _, mark := range e.departures {
		mark(database)
	}
	e.departures = nil
}

// Apply moves stations, and removes those that may have moved.
func (e *Edits) Apply(database *fdb.Table) {
	e.MarkDepartures(database)
	for _, edit := range e.others {
		edit(database)
	}
	if len(e.stale.Ports) > 0 || e.stale.Remote {
		database.Flush(e.isStale)
	}
}

func (e *Edits) isStale(at fdb.Location) bool {
	if at.IsRemote() {
		return e.stale.Remote && !at.IsEdge()
	}
	return !at.IsAway() && slices.Contains(e.stale.Ports, forward.PortID(at.Port()))
}

func (e *Edits) add(edit func(*fdb.Table)) { e.others = append(e.others, edit) }

// addDeparture adds an edit for MarkDepartures, unless it must follow another.
func (e *Edits) addDeparture(mark func(*fdb.Table)) {
	if len(e.others) > 0 {
		e.add(mark)
	} else {
		e.departures = append(e.departures, mark)
	}
}

func (e *Edits) flush(more tree.Flush) {
	e.stale.Ports = append(e.stale.Ports, more.Ports...)
	e.stale.Remote = e.stale.Remote || more.Remote
}
