package plan

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"bridged/hlmac"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/internal/policy"
)

// How far the search for a cure goes.
const (
	maxRootsTried = 32
	maxLinksAdded = 16
)

func (n *Network) warnings() []api.Note {
	notes := []api.Note{}
	if n.runsOutOfHops() {
		deepest := n.deepest()
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("%s is %d hops from the root, beyond the %d that the tree reaches, so the network would split", n.Bridges[deepest].Name, n.places[deepest].coreDepth, wire.MaxHops-1),
			Cure:    n.cure((*layout).runsOutOfHops),
		})
	}
	if n.runsOutOfAddresses() {
		notes = append(notes, api.Note{Problem: n.addressProblem(), Cure: n.cure((*layout).runsOutOfAddresses)})
	}
	if size := n.largestIsland(); size > wire.MaxBridges {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("%d bridges would work as one switch, which can have only %d", size, wire.MaxBridges),
			Cure:    `divide them into smaller parts, and set role = "access" on the ports of all links between those`,
		})
	}
	for b, p := range n.places {
		if excess := len(p.links) - policy.MaxPorts; excess > 0 && n.Bridges[b].IsBox() {
			notes = append(notes, api.Note{
				Problem: fmt.Sprintf("%s has %d links, more than the %d ports that a bridge can have", n.Bridges[b].Name, len(p.links), policy.MaxPorts),
				Cure:    fmt.Sprintf("move at least %d of them to another bridge", excess),
			})
		}
	}
	return append(notes, n.outsideWarnings()...)
}

// deepest returns the bridge below the longest row of core links.
func (l *layout) deepest() int {
	return slices.MaxFunc(l.order, func(a, b int) int { return cmp.Compare(l.places[a].coreDepth, l.places[b].coreDepth) })
}

// topOf returns the bridge at which the row of core links above one ends.
func (l *layout) topOf(b int) int {
	for l.places[b].coreDepth > 0 {
		b = l.parent(b)
	}
	return b
}

func (l *layout) depth() (most int) {
	for b := range l.places {
		most = max(most, l.places[b].depth)
	}
	return most
}

func (l *layout) runsOutOfHops() bool { return l.places[l.deepest()].coreDepth >= wire.MaxHops }

func (l *layout) runsOutOfAddresses() bool { return slices.Contains(l.kinds, Boundary) }

func (l *layout) largestIsland() int {
	sizes := make([]int, len(l.places))
	for _, p := range l.places {
		sizes[p.island]++
	}
	return slices.Max(sizes)
}

func (l *layout) addressProblem() string {
	blocked := len(l.linkNames(func(link int) bool { return l.kinds[link] == Blocked && l.IsCore(l.Links[link]) }))
	first := l.LinkName(l.Links[slices.Index(l.kinds, Boundary)])
	problem := fmt.Sprintf("the tree addresses run out at %s, so the bridges work as %d switches and not as one. That cuts no host off", first, len(l.islandRoots()))
	if blocked > 0 {
		problem += fmt.Sprintf(", but spanning tree blocks %s between those switches", render.Count(blocked, "link"))
	}
	return problem
}

// fault is something that can be wrong with a tree.
type fault func(*layout) bool

// cure names changes that it has tried, and that each end a fault.
func (n *Network) cure(persists fault) string {
	var cures []string
	format := n.settings.AddressFormat
	if format != hlmac.Compact && !persists(newLayout(n.Graph, hlmac.Compact)) {
		cures = append(cures, `set address_format = "compact"`)
	}
	if root, found := n.betterRoot(format, persists); found {
		cures = append(cures, root)
	}
	if links, found := n.addedLinks(format, persists); found {
		cures = append(cures, links)
	}
	if len(cures) == 0 {
		return fmt.Sprintf("cable it with fewer bridges in a row; the farthest is now %d hops from the root", n.depth())
	}
	return strings.Join(cures, "; or ")
}

// betterRoot tries the bridges around the middle of the tree's longest path.
func (l *layout) betterRoot(format hlmac.Format, persists fault) (advice string, found bool) {
	ways, order := l.treeTo(l.deepest())
	middle := order[len(order)-1]
	for range ways[middle].hops / 2 {
		middle = l.across(ways[middle].link, middle)
	}
	_, candidates := l.treeTo(middle)
	candidates = slices.DeleteFunc(candidates, func(b int) bool { return !l.Bridges[b].HasTree() })
	for _, root := range candidates[:min(len(candidates), maxRootsTried)] {
		trial := &topology.Graph{Bridges: slices.Clone(l.Bridges), Links: l.Links}
		advice = makeRoot(trial, root)
		if !persists(newLayout(trial, format)) {
			return advice, true
		}
	}
	return "", false
}

// makeRoot changes priorities, and says how.
func makeRoot(g *topology.Graph, root int) string {
	const step = 4096
	advice := fmt.Sprintf("make %s the root, with priority = 0 there", g.Bridges[root].Name)
	for b := range g.Bridges {
		if b != root && g.Bridges[b].Priority == 0 {
			g.Bridges[b].Priority = step
			advice = fmt.Sprintf("make %s the root, with priority = 0 there and %d wherever it is 0 now", g.Bridges[root].Name, step)
		}
	}
	g.Bridges[root].Priority = 0
	return advice
}

// addedLinks links the farthest bridge to the top of its row until the fault ends.
func (l *layout) addedLinks(format hlmac.Format, persists fault) (advice string, found bool) {
	cost := slices.MinFunc(l.Links, func(a, b topology.Link) int { return cmp.Compare(a.Cost, b.Cost) }).Cost
	trial := &topology.Graph{Bridges: l.Bridges, Links: slices.Clone(l.Links)}
	var names []string
	for now := l; persists(now); now = newLayout(trial, format) {
		if len(names) == maxLinksAdded {
			return "", false
		}
		link := topology.Link{A: now.topOf(now.deepest()), B: now.deepest(), Cost: cost}
		trial.Links = append(trial.Links, link)
		names = append(names, trial.LinkName(link))
	}
	return fmt.Sprintf("add %s of cost %d: %s", render.Count(len(names), "link"), cost, strings.Join(names, ", ")), true
}
