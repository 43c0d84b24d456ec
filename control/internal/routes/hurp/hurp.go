// Package hurp exchanges distance vectors over core links and applies the rule
// of package turnprohibit to them.
package hurp

import (
	"bridged/control/internal/wires/stream"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Neighbor is the protocol's state on one core link.
type Neighbor struct {
	heard []wire.Route
	// told and toldUp are the arguments of the last Tell.
	told        Vector
	toldUp      bool
	refusedSome bool
}

func destination(r wire.Route) ether.Addr { return r.To }

// Receive applies an update, and reports whether everything fitted.
func (n *Neighbor) Receive(records *wire.Records) bool {
	fitted := stream.Apply(&n.heard, records.Routes, records.RoutesGone, destination)
	n.refusedSome = !fitted || n.refusedSome && len(n.heard) == wire.MaxBridges
	return fitted
}

// Overfull reports whether a route did not fit, and there is still no room.
func (n *Neighbor) Overfull() bool { return n.refusedSome }

// Tell adds to records the changes in the routes that the neighbour may use.
// Outside the island, pass no vector.
func (n *Neighbor) Tell(records *wire.Records, vector Vector, hopIsUp bool) {
	if stream.IsSame(n.told, vector) && hopIsUp == n.toldUp {
		return
	}
	for before, after := range stream.Diff(n.told, vector, entryID) {
		was := before.told(n.toldUp)
		is := after.told(hopIsUp)
		switch {
		case is.Found && !is.soundsLike(was):
			records.Routes = append(records.Routes, wire.Route{To: after.To, Metric: uint64(is.Metric), Hops: is.Hops, OnBranch: is.OnBranch})
		case was.Found && !is.Found:
			records.RoutesGone = append(records.RoutesGone, before.To)
		}
	}
	n.told = vector
	n.toldUp = hopIsUp
}
