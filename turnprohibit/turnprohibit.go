// Package turnprohibit holds the routing rule of HURP. Bridges are ranked, a hop
// to a lower rank is up, and a frame that has gone down may not go up again,
// except to a bridge on its destination's branch of the spanning tree.
package turnprohibit

import (
	"cmp"
	"math"
)

// MaxHops is the length of the longest route.
const MaxHops = 126

// Rank places a bridge in the up/down order.
type Rank struct {
	RootPathCost uint32
	// BridgeID is the spanning tree's: priority, then address.
	BridgeID uint64
}

// Above reports whether a hop from other to r goes up.
func (r Rank) Above(other Rank) bool {
	return cmp.Or(cmp.Compare(r.RootPathCost, other.RootPathCost), cmp.Compare(r.BridgeID, other.BridgeID)) < 0
}

// RegionRank is a Rank where links within a region add nothing to the root path cost, as in MSTP.
type RegionRank struct {
	OuterCost uint32
	// Inner has the cost of the path within the region.
	Inner Rank
}

// Above reports whether a hop from other to r goes up.
func (r RegionRank) Above(other RegionRank) bool {
	if r.OuterCost != other.OuterCost {
		return r.OuterCost < other.OuterCost
	}
	return r.Inner.Above(other.Inner)
}

// Metric is a path cost in thousandths, so that a scaled link stays exact.
type Metric uint64

// LinkMetric scales a link's cost. The factor is 1 for a tree link and the
// paper's k for a cross link.
func LinkMetric(cost uint32, factor float64) Metric {
	return max(1, Metric(math.Round(float64(cost)*factor*1000)))
}

// Distance is what a bridge tells a neighbour about one destination.
type Distance struct {
	Metric Metric
	Hops   uint8
	// OnBranch is set by the destination, its ancestors and its descendants.
	OnBranch bool
}

// Offer is a neighbour's distance and the link that leads to that neighbour.
type Offer struct {
	Distance
	Link       int
	LinkMetric Metric
	Up         bool
	Cross      bool
}

// Route is a way to a destination. The zero value is no route.
type Route struct {
	Distance
	Link  int
	Found bool
}

// Routes are a bridge's ways to one destination.
type Routes struct {
	// Free is for frames that may still go up.
	Free Route
	// Spare is as short as Free and leaves by another link.
	Spare Route
	// Descending is for frames that have gone down.
	Descending Route
}

// Told returns the route that a neighbour may use, given whether its hop to
// this bridge goes up.
func (r Routes) Told(hopIsUp bool) Route {
	if hopIsUp {
		return r.Free
	}
	return r.Descending
}

// FollowTree gives the routes of a bridge on the destination's branch, from the
// offer of its next hop on the tree.
func FollowTree(next Offer) Routes {
	route := next.extend()
	route.OnBranch = route.Found
	return Routes{Free: route, Descending: route}
}

// Choose gives the routes of a bridge off the destination's branch. Among equal
// metrics a cross link wins, then fewer hops, then the earlier offer.
func Choose(offers []Offer) Routes {
	var free, spare, descending *Offer
	for i := range offers {
		offer := &offers[i]
		if offer.Hops >= MaxHops {
			continue
		}
		if offer.beats(free) {
			free, spare = offer, free
		} else if offer.beats(spare) {
			spare = offer
		}
		if (!offer.Up || offer.OnBranch) && offer.beats(descending) {
			descending = offer
		}
	}
	if spare != nil && spare.total() != free.total() {
		spare = nil
	}
	return Routes{Free: free.extend(), Spare: spare.extend(), Descending: descending.extend()}
}

func (o *Offer) total() Metric { return o.Metric + o.LinkMetric }

func (o *Offer) beats(best *Offer) bool {
	switch {
	case best == nil:
		return true
	case o.total() != best.total():
		return o.total() < best.total()
	case o.Cross != best.Cross:
		return o.Cross
	default:
		return o.Hops < best.Hops
	}
}

func (o *Offer) extend() Route {
	if o == nil || o.Hops >= MaxHops {
		return Route{}
	}
	return Route{Distance: Distance{Metric: o.total(), Hops: o.Hops + 1}, Link: o.Link, Found: true}
}
