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
type Neighbor struct{ heard, told []wire.Route }

func destination(r wire.Route) ether.Addr { return r.To }

func distance(r wire.Route) turnprohibit.Distance {
	return turnprohibit.Distance{Metric: turnprohibit.Metric(r.Metric), Hops: r.Hops, OnBranch: r.OnBranch}
}

// Receive applies an update, and reports whether everything fitted.
func (n *Neighbor) Receive(records *wire.Records) bool {
	return stream.Apply(&n.heard, records.Routes, records.RoutesGone, destination)
}

// Tell adds to records the changes in the routes that the neighbour may use.
// Outside the island, pass no directory.
func (n *Neighbor) Tell(records *wire.Records, directory treehop.Directory, routes []turnprohibit.Routes, hopIsUp bool) {
	want := make([]wire.Route, 0, len(directory))
	for i, entry := range directory {
		if route := routes[i].Told(hopIsUp); route.Found {
			want = append(want, wire.Route{To: entry.ID, Metric: uint64(route.Metric), Hops: route.Hops, OnBranch: route.OnBranch})
		}
	}
	records.Routes, records.RoutesGone = stream.Diff(n.told, want, destination)
	n.told = want
}

// Link is a tree or cross link.
type Link struct {
	// Offer describes the link; its Distance is unused.
	turnprohibit.Offer
	Neighbor *Neighbor
}

// Compute returns the routes to each entry of the directory, in its order.
func Compute(directory treehop.Directory, links []Link, onBranch func(treehop.Entry) bool) []turnprohibit.Routes {
	routes := make([]turnprohibit.Routes, len(directory))
	offers := make([]turnprohibit.Offer, 0, len(links))
	for i, entry := range directory {
		followsTree := onBranch(entry)
		offers = offers[:0]
		for _, link := range links {
			if followsTree && link.Link != entry.Link {
				continue
			}
			if at, found := stream.Find(link.Neighbor.heard, entry.ID, destination); found {
				link.Distance = distance(link.Neighbor.heard[at])
				offers = append(offers, link.Offer)
			}
		}
		switch {
		case entry.Link == treehop.NoLink:
			here := turnprohibit.Route{Distance: turnprohibit.Distance{OnBranch: true}, Link: treehop.NoLink, Found: true}
			routes[i] = turnprohibit.Routes{Free: here, Descending: here}
		case !followsTree:
			routes[i] = turnprohibit.Choose(offers)
		case len(offers) > 0:
			routes[i] = turnprohibit.FollowTree(offers[0])
		}
	}
	return routes
}
