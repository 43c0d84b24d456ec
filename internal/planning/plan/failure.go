package plan

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"bridged/internal/planning/topology"
)

// failure is a link or a bridge that is gone; the other is none.
type failure struct{ link, bridge int }

// Change is what one failure does.
type Change struct {
	Failed string `json:"failed"`
	// CutOff lists the bridges that have lost the largest part, which After describes.
	CutOff      []string `json:"cut_off"`
	NewParents  []string `json:"new_parents"`
	Readdressed int      `json:"readdressed"`
	After       *Report  `json:"after"`
}

// Ranking is one line of --fail each.
type Ranking struct {
	Failed      string `json:"failed"`
	CutOff      int    `json:"cut_off"`
	BusiestLink string `json:"busiest_link"`
	ESPCount    uint64 `json:"esp_count"`
	// Depth is that of the new tree, and TooDeep says whether the addresses or the hops then run out.
	Depth   int  `json:"depth"`
	TooDeep bool `json:"too_deep"`
}

func parseFailure(g *topology.Graph, text string) (failure, error) {
	bridge, err := find(g, text)
	left, right, isLink := strings.Cut(text, "--")
	if err == nil || !isLink {
		return failure{link: none, bridge: bridge}, err
	}
	a, aErr := find(g, strings.Trim(left, ` "`))
	b, bErr := find(g, strings.Trim(right, ` "`))
	link := slices.IndexFunc(g.Links, func(l topology.Link) bool { return l.A == a && l.B == b || l.A == b && l.B == a })
	err = cmp.Or(aErr, bErr)
	if err == nil && link < 0 {
		err = fmt.Errorf("no link joins %s and %s; name one that exists, or a bridge", g.Bridges[a].Name, g.Bridges[b].Name)
	}
	return failure{link: link, bridge: none}, err
}

func (f failure) name(g *topology.Graph) string {
	if f.link != none {
		return g.LinkName(g.Links[f.link])
	}
	return g.Bridges[f.bridge].Name
}

// survivors returns the largest part that is left, and the names of the bridges that are cut off from it.
func (f failure) survivors(g *topology.Graph) (largest *topology.Graph, cutOff []string) {
	rest := topology.Graph{Bridges: g.Bridges}
	for i, l := range g.Links {
		if i != f.link && l.A != f.bridge && l.B != f.bridge {
			rest.Links = append(rest.Links, l)
		}
	}
	parts, sizes := rest.Components(), make([]int, len(g.Bridges))
	for b, part := range parts {
		if b != f.bridge {
			sizes[part]++
		}
	}
	largest = &topology.Graph{}
	cutOff = []string{}
	chosen, position := slices.Index(sizes, slices.Max(sizes)), make([]int, len(g.Bridges))
	for b, bridge := range g.Bridges {
		if parts[b] == chosen {
			position[b] = largest.Add(bridge.Name)
			largest.Bridges[position[b]] = bridge
		} else if b != f.bridge {
			cutOff = append(cutOff, bridge.Name)
		}
	}
	for _, l := range rest.Links {
		if parts[l.A] == chosen {
			largest.Links = append(largest.Links, topology.Link{A: position[l.A], B: position[l.B], Cost: l.Cost, Bias: l.Bias})
		}
	}
	return largest, cutOff
}

// Fail plans a topology, and then again without a link (A--B) or a bridge. With "each" it ranks all failures.
func Fail(ctx context.Context, g *topology.Graph, what string, o Options) (*Report, error) {
	f, err := parseFailure(g, what)
	if err != nil && what != "each" {
		return nil, fmt.Errorf("--fail: %w", err)
	}
	before, err := Describe(ctx, g, o)
	if err != nil {
		return nil, err
	}
	if what == "each" {
		before.Failures, err = rankFailures(ctx, g, o)
		return before, err
	}
	rest, cutOff := f.survivors(g)
	o.From = before.Paths[0][0]
	o.To = before.Paths[0][len(before.Paths[0])-1]
	_, hasFrom := rest.Find(o.From)
	if _, hasTo := rest.Find(o.To); !hasFrom || !hasTo {
		o.From = ""
		o.To = ""
	}
	change := &Change{Failed: f.name(g), CutOff: cutOff, NewParents: []string{}}
	change.After, err = Describe(ctx, rest, o)
	if err != nil {
		return nil, err
	}
	for _, now := range change.After.Bridges {
		was, _ := g.Find(now.Name)
		if now.Parent != before.Bridges[was].Parent && now.Parent != "" {
			change.NewParents = append(change.NewParents, now.Name+" under "+now.Parent)
		}
		if now.HLMAC != before.Bridges[was].HLMAC {
			change.Readdressed++
		}
	}
	before.Failure = change
	return before, nil
}

// rankFailures puts first those that cut off the most, and then those that load a link the most.
func rankFailures(ctx context.Context, g *topology.Graph, o Options) ([]Ranking, error) {
	var failures []failure
	for link := range g.Links {
		failures = append(failures, failure{link: link, bridge: none})
	}
	for bridge := range g.Bridges {
		failures = append(failures, failure{link: none, bridge: bridge})
	}
	ranking := make([]Ranking, len(failures))
	for i, f := range failures {
		o.Progress("trying failures", i, len(failures))
		rest, cutOff := f.survivors(g)
		n, err := settle(ctx, rest, o.Settings, []int{})
		if err != nil {
			return nil, err
		}
		ranking[i] = Ranking{Failed: f.name(g), CutOff: len(cutOff), TooDeep: len(n.warnings()) > 0}
		for link, load := range n.Loads(o.Settings.PathSets - 1) {
			if load > ranking[i].ESPCount {
				ranking[i].BusiestLink = rest.LinkName(rest.Links[link])
				ranking[i].ESPCount = load
			}
		}
		for _, p := range n.places {
			ranking[i].Depth = max(ranking[i].Depth, p.depth)
		}
	}
	severity := func(r Ranking) int {
		if r.TooDeep {
			return 2*r.CutOff + 1
		}
		return 2 * r.CutOff
	}
	slices.SortStableFunc(ranking, func(a, b Ranking) int {
		return cmp.Or(cmp.Compare(severity(b), severity(a)), cmp.Compare(b.ESPCount, a.ESPCount))
	})
	return ranking, nil
}
