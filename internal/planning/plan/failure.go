package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"bridged/internal/config"
	"bridged/internal/planning/topology"
)

// eachFailure asks for a ranking in place of one failure.
const eachFailure = "each"

// Change is what failures do together.
type Change struct {
	// Failed is AllFailed in one line.
	Failed    string   `json:"failed"`
	AllFailed []string `json:"all_failed"`
	// ParallelLinks are still up between the ends of a failed link.
	ParallelLinks []string `json:"parallel_links"`
	// PairLost says that After has the paths of another pair, since an end of the first is gone.
	PairLost bool `json:"pair_lost"`
	// CutOff lists the bridges that have lost the largest part, which After describes.
	CutOff         []string `json:"cut_off"`
	SwitchesCutOff []string `json:"switches_cut_off"`
	NewParents     []string `json:"new_parents"`
	Readdressed    int      `json:"readdressed"`
	After          *Report  `json:"after"`
}

func (c *Change) allCutOff() []string { return slices.Concat(c.CutOff, c.SwitchesCutOff) }

// Ranking is one line of --fail each.
type Ranking struct {
	Failed      string `json:"failed"`
	CutOff      int    `json:"cut_off"`
	BusiestLink string `json:"busiest_link"`
	ESPCount    uint64 `json:"esp_count"`
	// Depth is that of the new tree, and TooDeep says whether the addresses, the hops or max_age then run out.
	Depth   int  `json:"depth"`
	TooDeep bool `json:"too_deep"`

	SwitchesCutOff int      `json:"switches_cut_off"`
	Islands        int      `json:"islands"`
	OpenUplinks    []string `json:"open_uplinks"`
}

// harms lists what a failure costs, the gravest first.
func (r *Ranking) harms() []uint64 {
	var isAlone, isTooDeep, islands uint64
	if len(r.OpenUplinks) == 0 {
		isAlone = 1
	}
	if r.TooDeep {
		isTooDeep = 1
	} else {
		islands = uint64(r.Islands)
	}
	return []uint64{uint64(r.CutOff), isAlone, uint64(r.SwitchesCutOff), isTooDeep, islands, r.ESPCount}
}

// Fail plans a topology, and then again without some links (A--B) and bridges.
// With "each" among them it ranks every further failure. With none it is Describe.
func Fail(ctx context.Context, g *topology.Graph, what []string, o Options) (*Report, error) {
	var failed outage
	for _, text := range what {
		if text == eachFailure {
			continue
		}
		if err := failed.add(g, text); err != nil {
			return nil, fmt.Errorf("--fail: %w", err)
		}
	}
	remainder := failed.remainder(g)
	if !remainder.HasBox() {
		return nil, errors.New("--fail: no bridge would be left; name fewer")
	}
	report, err := Describe(ctx, g, o)
	if err != nil {
		return nil, err
	}
	survivors, cutOff := remainder.Split()
	if len(failed.names) > 0 {
		report.Failure = &Change{
			Failed:        strings.Join(failed.names, " and "),
			AllFailed:     failed.names,
			ParallelLinks: failed.parallelLinks(g),
		}
		report.Failure.CutOff, report.Failure.SwitchesCutOff = nodeNames(cutOff)
		if err := report.Failure.compare(ctx, report, survivors, o); err != nil {
			return nil, err
		}
	}
	if slices.Contains(what, eachFailure) {
		report.Failures, err = rankFailures(ctx, survivors, o)
	}
	return report, err
}

// compare plans the survivors, and notes how they differ from before.
func (c *Change) compare(ctx context.Context, before *Report, survivors *topology.Graph, o Options) (err error) {
	o.From, o.To = before.pair()
	_, hasFrom := survivors.Find(o.From)
	_, hasTo := survivors.Find(o.To)
	c.PairLost = !hasFrom || !hasTo
	if c.PairLost {
		o.From = ""
		o.To = ""
	}
	c.After, err = Describe(ctx, survivors, o)
	if err != nil {
		return err
	}
	c.noteMoves(before)
	return nil
}

func (c *Change) noteMoves(before *Report) {
	parents := map[string]string{}
	addresses := map[string]string{}
	for _, b := range before.Bridges {
		parents[b.Name] = b.Parent
		addresses[b.Name] = b.HLMAC
	}
	for _, s := range before.Switches {
		parents[s.Name] = s.Parent
	}
	c.NewParents = []string{}
	noteParent := func(name, parent string) {
		if parent != parents[name] && parent != "" {
			c.NewParents = append(c.NewParents, name+" under "+parent)
		}
	}
	for _, b := range c.After.Bridges {
		noteParent(b.Name, b.Parent)
		if b.HLMAC != addresses[b.Name] {
			c.Readdressed++
		}
	}
	for _, s := range c.After.Switches {
		noteParent(s.Name, s.Parent)
	}
}

func assess(ctx context.Context, g *topology.Graph, failed outage, settings *config.Settings) (Ranking, error) {
	r := Ranking{Failed: failed.names[0], OpenUplinks: []string{}}
	remainder := failed.remainder(g)
	if !remainder.HasBox() {
		return r, nil
	}
	survivors, cutOff := remainder.Split()
	n, err := settle(ctx, survivors, settings, []int{})
	if err != nil {
		return r, err
	}
	bridges, switches := nodeNames(cutOff)
	r.CutOff = len(bridges)
	r.SwitchesCutOff = len(switches)
	r.Islands = len(n.islandRoots())
	r.OpenUplinks = openUplinks(n.describeUplinks())
	r.Depth = n.depth()
	r.TooDeep = n.runsOutOfHops() || n.runsOutOfAddresses() || n.tooOld() != none
	for link, load := range n.Loads(settings.PathSets - 1) {
		if load > r.ESPCount {
			r.BusiestLink = survivors.LinkName(survivors.Links[link])
			r.ESPCount = load
		}
	}
	return r, nil
}

// rankFailures puts the most harmful first.
func rankFailures(ctx context.Context, g *topology.Graph, o Options) (ranking []Ranking, err error) {
	failures := make([]outage, len(g.Links)+len(g.Bridges))
	for link := range g.Links {
		failures[link].addLink(g, link)
	}
	for bridge := range g.Bridges {
		failures[len(g.Links)+bridge].addBridge(g, bridge)
	}
	ranking = make([]Ranking, len(failures))
	for i, failed := range failures {
		o.Progress("trying failures", i, len(failures))
		ranking[i], err = assess(ctx, g, failed, o.Settings)
		if err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(ranking, func(a, b Ranking) int { return slices.Compare(b.harms(), a.harms()) })
	return ranking, nil
}
