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
	Root            string         `json:"root"`
	Bridges         []BridgeReport `json:"bridges"`
	Links           []LinkReport   `json:"links"`
	ProhibitedTurns Turns          `json:"prohibited_turns"`
	Stretch         Stretch        `json:"stretch"`
	// MeanCost is that of the balanced paths.
	MeanCost   float64   `json:"mean_cost"`
	LinkLoadCV []float64 `json:"link_load_cv"`
	// BusiestLinks are positions in Links.
	BusiestLinks []int `json:"busiest_links"`
	// Paths has the bridges that each PCP passes between the two chosen ones.
	Paths    [ether.Priorities][]string `json:"paths"`
	Single   SinglePoints               `json:"single_points_of_failure"`
	Warnings []api.Note                 `json:"warnings"`
	LeftOut  []topology.Omission        `json:"left_out"`

	// With --fail, the rest describes the network before Failure. Failures are those that could follow it.
	Failure  *Change   `json:"failure,omitempty"`
	Failures []Ranking `json:"failures,omitempty"`

	isPairChosen bool
	shortPaths   policy.ShortPaths
}

// BridgeReport is a bridge's place.
type BridgeReport struct {
	Name       string     `json:"name"`
	ID         ether.Addr `json:"id"`
	Priority   uint16     `json:"priority"`
	Parent     string     `json:"parent"`
	Depth      int        `json:"depth"`
	RootCost   uint32     `json:"root_cost"`
	HLMAC      string     `json:"hlmac"`
	IslandRoot string     `json:"island_root"`
}

// LinkReport is a link's use.
type LinkReport struct {
	A    string   `json:"a"`
	B    string   `json:"b"`
	Cost uint32   `json:"cost"`
	Bias uint32   `json:"bias"`
	Kind LinkKind `json:"kind"`
	// ESPCounts has the count after each pass.
	ESPCounts []uint64 `json:"esp_counts"`
}

func (l LinkReport) String() string { return l.A + " -- " + l.B }

func (l LinkReport) load() uint64 { return l.ESPCounts[len(l.ESPCounts)-1] }

// SinglePoints are those without which the network falls apart.
type SinglePoints struct {
	Bridges []string `json:"bridges"`
	Links   []string `json:"links"`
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
	return 0, fmt.Errorf("there is no bridge %q; did you mean %q?", name, spelling.Nearest(name, bridgeNames(g)))
}

func bridgeNames(g *topology.Graph) []string {
	names := []string{}
	for _, b := range g.Bridges {
		names = append(names, b.Name)
	}
	return names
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
		ProhibitedTurns: ProhibitedTurns(g),
		Stretch:         s.stretch,
		MeanCost:        s.meanCost,
		LinkLoadCV:      n.variation(),
		Single:          SinglePoints{Bridges: []string{}, Links: []string{}},
		Warnings:        n.warnings(),
		BusiestLinks:    []int{},
		LeftOut:         append([]topology.Omission{}, g.LeftOut...),
		isPairChosen:    o.From != "",
		shortPaths:      o.Settings.ShortPaths,
	}
	for i := range g.Bridges {
		r.Bridges = append(r.Bridges, n.describeBridge(i))
	}
	for i := range r.Links {
		r.BusiestLinks = append(r.BusiestLinks, i)
	}
	slices.SortStableFunc(r.BusiestLinks, func(a, b int) int { return cmp.Compare(r.Links[b].load(), r.Links[a].load()) })
	r.BusiestLinks = r.BusiestLinks[:min(len(r.Links), busiestShown)]
	bridges, links := n.singlePoints()
	for _, b := range bridges {
		r.Single.Bridges = append(r.Single.Bridges, g.Bridges[b].Name)
	}
	for _, link := range links {
		r.Single.Links = append(r.Single.Links, r.Links[link].String())
	}
	if o.From == "" {
		pair = s.worst
	}
	for pcp := range ether.PCP(ether.Priorities) {
		r.Paths[pcp] = n.names(pair[0], n.Path(pair[0], pair[1], pcp))
	}
	return r, nil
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
	b, p := n.Bridges[i], n.places[i]
	r := BridgeReport{
		Name:       b.Name,
		ID:         b.ID,
		Priority:   b.Priority,
		Depth:      p.depth,
		RootCost:   p.rank.RootPathCost,
		HLMAC:      p.node.Address.String(),
		IslandRoot: n.Bridges[p.island].Name,
	}
	if p.uplink != none {
		r.Parent = n.Bridges[n.parent(i)].Name
	}
	return r
}

func (n *Network) describeLinks() []LinkReport {
	links := make([]LinkReport, len(n.Links))
	for i, l := range n.Links {
		links[i] = LinkReport{A: n.Bridges[l.A].Name, B: n.Bridges[l.B].Name, Cost: l.Cost, Bias: l.Bias, Kind: n.kinds[i]}
	}
	for set := range n.settings.PathSets {
		for i, load := range n.Loads(set) {
			links[i].ESPCounts = append(links[i].ESPCounts, load)
		}
	}
	return links
}
