package plan

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"bridged/internal/api"
	"bridged/internal/base/spelling"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/internal/policy"
)

// busiestShown is how many of the busiest links a report names.
const busiestShown = 5

// Report is the result of "bridged plan". Its JSON keys are a promise to scripts.
type Report struct {
	// Root and a bridge's parent may be ordinary switches.
	Root     string         `json:"root"`
	Bridges  []BridgeReport `json:"bridges"`
	Links    []LinkReport   `json:"links"`
	Switches []SwitchReport `json:"switches"`
	Islands  []IslandReport `json:"islands"`
	// Uplinks are sorted by bridge name.
	Uplinks         []UplinkReport `json:"uplinks"`
	ProhibitedTurns Turns          `json:"prohibited_turns"`
	Stretch         Stretch        `json:"stretch"`
	// MeanCost is that of the balanced paths.
	MeanCost   float64   `json:"mean_cost"`
	LinkLoadCV []float64 `json:"link_load_cv"`
	// BusiestLinks are positions of core links in Links.
	BusiestLinks []int `json:"busiest_links"`
	// Paths has the bridges and switches that each PCP passes between the two chosen ones.
	Paths    [ether.Priorities][]string `json:"paths"`
	Single   SinglePoints               `json:"single_points_of_failure"`
	Warnings []api.Note                 `json:"warnings"`
	LeftOut  []topology.Omission        `json:"left_out"`

	// With --fail, the rest describes the network before Failure. Failures are those that could follow it.
	Failure  *Change   `json:"failure,omitempty"`
	Failures []Ranking `json:"failures,omitempty"`

	isPairChosen bool
	// hasOutside is set if there are switches or backup links, without which the text leaves out islands and gateways.
	hasOutside bool
	shortPaths policy.ShortPaths
}

// BridgeReport is a bridge's place.
type BridgeReport struct {
	Name     string     `json:"name"`
	ID       ether.Addr `json:"id"`
	Priority uint16     `json:"priority"`
	Parent   string     `json:"parent"`
	Depth    int        `json:"depth"`
	// RootCost is the sum of the outer and the inner cost, as in api.Status.
	RootCost   uint32 `json:"root_cost"`
	OuterCost  uint32 `json:"outer_cost"`
	Gateway    string `json:"gateway"`
	HLMAC      string `json:"hlmac"`
	IslandRoot string `json:"island_root"`
}

// LinkReport is a link's use.
type LinkReport struct {
	A    string   `json:"a"`
	B    string   `json:"b"`
	Cost uint32   `json:"cost"`
	Bias uint32   `json:"bias"`
	Kind LinkKind `json:"kind"`
	// Backup is set on a core link that counts as outer cost.
	Backup bool `json:"backup"`
	// BlockedBy names the end that blocks a link of the kind Blocked.
	BlockedBy string `json:"blocked_by,omitempty"`
	// ESPCounts has the count after each pass.
	ESPCounts []uint64 `json:"esp_counts"`
}

func (l LinkReport) String() string { return l.A + " -- " + l.B }

func (l LinkReport) load() uint64 { return l.ESPCounts[len(l.ESPCounts)-1] }

// SinglePoints are those without which the network falls apart.
type SinglePoints struct {
	Bridges  []string `json:"bridges"`
	Links    []string `json:"links"`
	Switches []string `json:"switches,omitempty"`
}

// Options say what to plan.
type Options struct {
	Settings *config.Settings
	// From and To name the bridges whose paths are shown. Without them it is the pair that gains the most.
	From, To string
	// Progress is told what is being done, and how much of it is.
	Progress func(task string, done, total int)
}

func find(g *topology.Graph, name string) (int, error) {
	if i, found := g.Find(name); found {
		return i, nil
	}
	if omission, found := g.FindLeftOut(name); found {
		return 0, fmt.Errorf("%q is left out of the plan (%s); name a bridge that is in it", name, omission.Reason.Explain())
	}
	return 0, fmt.Errorf("there is no bridge %q; did you mean %q?", name, spelling.Nearest(name, slices.Concat(nodeNames(g))))
}

func nodeNames(g *topology.Graph) (bridges, switches []string) {
	bridges = []string{}
	switches = []string{}
	for _, b := range g.Bridges {
		if b.IsBox() {
			bridges = append(bridges, b.Name)
		} else {
			switches = append(switches, b.Name)
		}
	}
	return bridges, switches
}

// Describe plans a connected topology.
func Describe(ctx context.Context, g *topology.Graph, o Options) (*Report, error) {
	var pair [2]int
	for i, name := range []string{o.From, o.To} {
		var err error
		pair[i], err = find(g, name)
		if err != nil && o.From+o.To != "" {
			return nil, err
		}
	}
	o.Progress("balancing paths", 0, 2)
	n, err := New(ctx, g, o.Settings)
	if err != nil {
		return nil, err
	}
	o.Progress("comparing paths", 1, 2)
	s, err := n.summarise(ctx)
	if err != nil {
		return nil, err
	}
	r := &Report{
		Root:            g.Bridges[n.order[0]].Name,
		Links:           n.describeLinks(),
		Switches:        []SwitchReport{},
		Islands:         n.describeIslands(),
		Uplinks:         n.describeUplinks(),
		ProhibitedTurns: ProhibitedTurns(g),
		Stretch:         s.stretch,
		MeanCost:        s.meanCost,
		LinkLoadCV:      n.variation(),
		Single:          n.describeSinglePoints(),
		Warnings:        n.warnings(),
		BusiestLinks:    []int{},
		LeftOut:         append([]topology.Omission{}, g.LeftOut...),
		isPairChosen:    o.From != "",
		hasOutside:      slices.ContainsFunc(g.Links, func(l topology.Link) bool { return l.Backup || !g.IsCore(l) }),
		shortPaths:      o.Settings.ShortPaths,
	}
	for i, node := range g.Bridges {
		if node.IsBox() {
			r.Bridges = append(r.Bridges, n.describeBridge(i))
		} else {
			r.Switches = append(r.Switches, n.describeSwitch(i))
		}
	}
	for i, link := range g.Links {
		if g.IsCore(link) {
			r.BusiestLinks = append(r.BusiestLinks, i)
		}
	}
	slices.SortStableFunc(r.BusiestLinks, func(a, b int) int { return cmp.Compare(r.Links[b].load(), r.Links[a].load()) })
	r.BusiestLinks = r.BusiestLinks[:min(len(r.BusiestLinks), busiestShown)]
	if o.From == "" {
		pair = s.worst
	}
	for pcp := range ether.PCP(ether.Priorities) {
		r.Paths[pcp] = n.names(pair[0], n.Path(pair[0], pair[1], pcp))
	}
	return r, nil
}

func (l *layout) describeSinglePoints() SinglePoints {
	single := SinglePoints{Bridges: []string{}, Links: []string{}}
	nodes, links := l.singlePoints()
	for _, b := range nodes {
		if node := l.Bridges[b]; node.IsBox() {
			single.Bridges = append(single.Bridges, node.Name)
		} else {
			single.Switches = append(single.Switches, node.Name)
		}
	}
	for _, link := range links {
		single.Links = append(single.Links, l.LinkName(l.Links[link]))
	}
	return single
}

func (n *Network) names(at int, path []int) []string {
	names := []string{n.Bridges[at].Name}
	for _, link := range path {
		at = n.across(link, at)
		names = append(names, n.Bridges[at].Name)
	}
	return names
}

func (n *Network) describeBridge(i int) BridgeReport {
	b, p := n.Bridges[i], &n.places[i]
	return BridgeReport{
		Name:       b.Name,
		ID:         b.ID,
		Priority:   b.Priority,
		Depth:      p.depth,
		RootCost:   p.rootCost(),
		OuterCost:  saturated(p.way.outerCost),
		Gateway:    n.Bridges[p.gateway].Name,
		Parent:     n.parentName(i),
		HLMAC:      p.node.Address.String(),
		IslandRoot: n.Bridges[p.island].Name,
	}
}

func (n *Network) describeLinks() []LinkReport {
	links := make([]LinkReport, len(n.Links))
	for i, l := range n.Links {
		links[i] = LinkReport{A: n.Bridges[l.A].Name, B: n.Bridges[l.B].Name, Cost: l.Cost, Bias: l.Bias, Kind: n.kinds[i], Backup: l.Backup && n.IsCore(l)}
		if n.kinds[i] == Blocked {
			links[i].BlockedBy = n.Bridges[n.blockingEnd(i)].Name
		}
	}
	for set := range n.settings.PathSets {
		for i, load := range n.Loads(set) {
			links[i].ESPCounts = append(links[i].ESPCounts, load)
		}
	}
	return links
}
