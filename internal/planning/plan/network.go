package plan

import (
	"context"
	"slices"

	"bridged/ecmp"
	"bridged/fdb"
	"bridged/internal/config"
	"bridged/internal/planning/topology"
	"bridged/internal/policy"
	"bridged/turnprohibit"
)

// Network is a topology with the state that its daemons will settle in.
type Network struct {
	*layout
	settings *config.Settings
	// balanced covers the links within islands, which inIsland lists.
	balanced *ecmp.Paths
	inIsland []int

	destinations map[int]*destination
	stations     *fdb.Table
}

// destination is every bridge's way to one bridge.
type destination struct {
	tree  []treeWay
	order []int
	hurp  []turnprohibit.Routes
	// exits are this bridge's own, once needed.
	exits [][2]int
}

// New settles a connected topology, on which all daemons have the same settings.
func New(ctx context.Context, g *topology.Graph, settings *config.Settings) (*Network, error) {
	return settle(ctx, g, settings, nil)
}

// Unheeded names the settings that would shape a real network, and that a plan cannot follow.
func Unheeded(s *config.Settings) (notes []string) {
	if s.Priority != topology.DefaultPriority || s.ID != 0 {
		notes = append(notes, "priority and id in the settings are not used; give them to a bridge in the drawing")
	}
	shapesLinks := func(rule config.PortRule) bool {
		var port config.Port
		rule.Apply(&port)
		return port.Cost != 0 || port.Bias != 0 || port.Backup.Or(false) || port.Role.IsNeverCore() || port.Disabled
	}
	if slices.ContainsFunc(s.PortRules, shapesLinks) {
		notes = append(notes, "the cost, bias, backup, role and disabled of [[port]] entries are not used; links are planned as they are drawn")
	}
	if s.WeightBySpeed {
		notes = append(notes, "weight_by_speed is not used, since a drawing has no speeds")
	}
	if s.ShortPaths == policy.ShortOverheard {
		notes = append(notes, `short_paths = "overheard" depends on who hears whom, so its paths are planned as those of the tree`)
	}
	return notes
}

// settle keeps the balanced next hops of only some bridges, or with nil of all.
func settle(ctx context.Context, g *topology.Graph, settings *config.Settings, keep []int) (n *Network, err error) {
	n = &Network{layout: newLayout(g, settings.AddressFormat), settings: settings, stations: fdb.New(2), destinations: map[int]*destination{}}
	whole := g.Balanced()
	islands := ecmp.Graph{Bridges: whole.Bridges}
	for i, link := range whole.Links {
		if n.wraps(i) && !g.Links[i].Flapping {
			islands.Links = append(islands.Links, link)
			n.inIsland = append(n.inIsland, i)
		}
	}
	n.balanced, err = ecmp.Compute(ctx, islands, ecmp.Options{Sets: settings.PathSets, From: keep})
	return n, err
}

func (l *layout) wraps(link int) bool { return l.kinds[link] == Tree || l.kinds[link] == Cross }

// route runs HURP for one destination, within its island. Ranks rule out
// circles, so two sweeps reach what the daemons reach by exchanging vectors.
func (n *Network) route(to int) *destination {
	d := &destination{hurp: make([]turnprohibit.Routes, len(n.places))}
	d.tree, d.order = n.treeTo(to)
	here := turnprohibit.Route{Distance: turnprohibit.Distance{OnBranch: true}, Found: true}
	d.hurp[to] = turnprohibit.Routes{Free: here, Descending: here}
	var offers []turnprohibit.Offer
	gather := func(b int, links ...int) []turnprohibit.Offer {
		offers = offers[:0]
		for _, link := range links {
			next := n.across(link, b)
			factor := 1.0
			if n.kinds[link] == Cross {
				factor = n.settings.CrossLinkFactor
			}
			if told := d.hurp[next].Told(n.isUp(b, next)); told.Found && n.wraps(link) {
				offers = append(offers, turnprohibit.Offer{
					Distance: told.Distance, Link: link, LinkMetric: turnprohibit.LinkMetric(n.Links[link].Cost, factor), Up: n.isUp(b, next), Cross: n.kinds[link] == Cross,
				})
			}
		}
		return offers
	}
	for _, b := range d.order[1:] {
		if d.tree[b].onBranch && len(gather(b, d.tree[b].link)) > 0 {
			d.hurp[b] = turnprohibit.FollowTree(offers[0])
		}
	}
	for _, sweep := range []func(func(int, int) bool){slices.Backward(n.order), slices.All(n.order)} {
		for _, b := range sweep {
			if !d.tree[b].onBranch && n.places[b].island == n.places[to].island {
				d.hurp[b] = turnprohibit.Choose(gather(b, n.places[b].coreLinks...))
			}
		}
	}
	return d
}

func (n *Network) destination(to int) *destination {
	if n.destinations[to] == nil {
		n.destinations[to] = n.route(to)
	}
	return n.destinations[to]
}

// Loads returns each link's ESP count after a path set. Links outside the islands have none.
func (n *Network) Loads(set int) []uint64 {
	loads := make([]uint64, len(n.Links))
	for i, count := range n.balanced.Counts(set) {
		loads[n.inIsland[i]] = count
	}
	return loads
}
