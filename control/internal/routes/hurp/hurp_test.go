package hurp

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"bridged/control/internal/island/treehop"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/turnprohibit"
)

const (
	destinations = 10
	linkCount    = 3
)

func drawLinks(t *rapid.T) (links []Link) {
	someRoutes := rapid.SliceOf(rapid.Custom(func(t *rapid.T) wire.Route {
		return wire.Route{
			To:       ether.Addr(rapid.IntRange(0, destinations).Draw(t, "to")),
			Metric:   rapid.Uint64Max(2).Draw(t, "metric"),
			Hops:     rapid.Uint8Max(2).Draw(t, "hops"),
			OnBranch: rapid.Bool().Draw(t, "on branch"),
		}
	}))
	for link := range linkCount {
		n := &Neighbor{}
		n.Receive(&wire.Records{Routes: someRoutes.Draw(t, "routes")})
		links = append(links, Link{Offer: turnprohibit.Offer{Link: link, LinkMetric: 1, Up: rapid.Bool().Draw(t, "up")}, Neighbor: n})
	}
	return links
}

func drawDirectory(t *rapid.T) (directory treehop.Directory) {
	for id := range ether.Addr(destinations) {
		if rapid.Bool().Draw(t, "is a member") {
			link := rapid.IntRange(treehop.NoLink, linkCount-1).Draw(t, "link")
			directory = append(directory, treehop.Entry{Member: wire.Member{ID: id}, Link: link})
		}
	}
	return directory
}

func onBranch(member *treehop.Entry) bool { return member.Link != 0 }

// search looks at every route that was heard.
func search(member *treehop.Entry, links []Link) turnprohibit.Routes {
	var offers []turnprohibit.Offer
	for _, link := range links {
		for _, heard := range link.Neighbor.heard {
			if heard.To == member.ID && (!onBranch(member) || link.Link == member.Link) {
				link.Distance = turnprohibit.Distance{Metric: turnprohibit.Metric(heard.Metric), Hops: heard.Hops, OnBranch: heard.OnBranch}
				offers = append(offers, link.Offer)
			}
		}
	}
	return choose(member, offers, onBranch(member))
}

func TestANeighborKnowsTheRoutesThatASearchWouldGive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var here, there Neighbor
		for range 4 {
			directory := drawDirectory(t)
			links := drawLinks(t)
			vector := Compute(directory, links, onBranch)
			for range 2 {
				hopIsUp := rapid.Bool().Draw(t, "hop is up")
				var records wire.Records
				here.Tell(&records, vector, hopIsUp)
				there.Receive(&records)
				var want []wire.Route
				for _, member := range directory {
					if route := search(&member, links).Told(hopIsUp); route.Found {
						want = append(want, wire.Route{To: member.ID, Metric: uint64(route.Metric), Hops: route.Hops, OnBranch: route.OnBranch})
					}
				}
				if !slices.Equal(there.heard, want) {
					t.Fatalf("it knows %v, want %v", there.heard, want)
				}
			}
		}
	})
}
