// Package hurp exchanges distance vectors over core links and applies the rule
// of package turnprohibit to them.
package hurp

import (
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/wires/stream"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/turnprohibit"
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

// Vector holds the routes to each member, in the directory's order. It never changes.
type Vector []Entry

// Entry is a destination's turnprohibit.Routes, in half the room.
type Entry struct {
	To                      ether.Addr
	Free, Spare, Descending Route
}

// Route is a way to a destination. The zero value is no route.
type Route struct {
	Metric   turnprohibit.Metric
	Link     int32
	Hops     uint8
	OnBranch bool
	Found    bool
}

func entryID(e *Entry) ether.Addr { return e.To }

// told follows turnprohibit.Routes.Told. A nil entry has no route.
func (e *Entry) told(hopIsUp bool) *Route {
	switch {
	case e == nil:
		return &noRoute
	case hopIsUp:
		return &e.Free
	default:
		return &e.Descending
	}
}

var noRoute Route

// soundsLike leaves out the link, of which a neighbour is not told.
func (r *Route) soundsLike(other *Route) bool {
	return r.Found == other.Found && r.Metric == other.Metric && r.Hops == other.Hops && r.OnBranch == other.OnBranch
}

func (r *Route) set(from *turnprohibit.Route) {
	r.Metric = from.Metric
	r.Link = int32(from.Link)
	r.Hops = from.Hops
	r.OnBranch = from.OnBranch
	r.Found = from.Found
}

// Link is a tree or cross link.
type Link struct {
	// Offer describes the link; its Distance is unused.
	turnprohibit.Offer
	Neighbor *Neighbor
}

// reader goes through a link's routes, in the order of their IDs.
type reader struct {
	offer turnprohibit.Offer
	rest  []wire.Route
}

// seek makes offer that for a destination, and reports whether there is one.
func (r *reader) seek(to ether.Addr) bool {
	for len(r.rest) > 0 && r.rest[0].To < to {
		r.rest = r.rest[1:]
	}
	if len(r.rest) == 0 || r.rest[0].To != to {
		return false
	}
	heard := &r.rest[0]
	r.offer.Distance = turnprohibit.Distance{Metric: turnprohibit.Metric(heard.Metric), Hops: heard.Hops, OnBranch: heard.OnBranch}
	return true
}

// Compute returns the routes to each entry of the directory.
func Compute(directory treehop.Directory, links []Link, onBranch func(*treehop.Entry) bool) Vector {
	readers := make([]reader, len(links))
	for i, link := range links {
		readers[i] = reader{offer: link.Offer, rest: link.Neighbor.heard}
	}
	vector := make(Vector, len(directory))
	offers := make([]turnprohibit.Offer, 0, len(links))
	for i := range directory {
		member := &directory[i]
		followsTree := onBranch(member)
		offers = offers[:0]
		for j := range readers {
			r := &readers[j]
			mayLeadThere := !followsTree || r.offer.Link == member.Link
			if mayLeadThere && r.seek(member.ID) {
				offers = append(offers, r.offer)
			}
		}
		routes := choose(member, offers, followsTree)
		entry := &vector[i]
		entry.To = member.ID
		entry.Free.set(&routes.Free)
		entry.Spare.set(&routes.Spare)
		entry.Descending.set(&routes.Descending)
	}
	return vector
}

func choose(member *treehop.Entry, offers []turnprohibit.Offer, followsTree bool) turnprohibit.Routes {
	switch {
	case member.Link == treehop.NoLink:
		here := turnprohibit.Route{Distance: turnprohibit.Distance{OnBranch: true}, Link: treehop.NoLink, Found: true}
		return turnprohibit.Routes{Free: here, Descending: here}
	case !followsTree:
		return turnprohibit.Choose(offers)
	case len(offers) > 0:
		return turnprohibit.FollowTree(offers[0])
	default:
		return turnprohibit.Routes{}
	}
}
