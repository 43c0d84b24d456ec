package plan

import (
	"context"
	"slices"

	"bridged/ecmp"
	"bridged/hlmac"
	"bridged/internal/base/stats"
	"bridged/internal/planning/topology"
)

// Turns are fractions of all turns. A turn is a pair of core links at one bridge.
type Turns struct {
	// SpanningTree prohibits those with a blocked link.
	SpanningTree float64 `json:"spanning_tree"`
	// UpDown prohibits those whose links both lead up.
	UpDown float64 `json:"up_down"`
	// HURP counts each of those, in each direction, by the share of destinations off the branch that it leads to.
	HURP float64 `json:"hurp"`
}

// branchShares returns for each node the share of the boxes that are its ancestors, its descendants or itself.
func (l *layout) branchShares() []float64 {
	above := make([]int, len(l.places))
	family := make([]int, len(l.places))
	for b, node := range l.Bridges {
		if node.IsBox() {
			family[b] = 1
		}
	}
	for _, b := range l.order[1:] {
		above[b] = above[l.parent(b)] + family[l.parent(b)]
	}
	for _, b := range slices.Backward(l.order[1:]) {
		family[l.parent(b)] += family[b]
	}
	shares := make([]float64, len(l.places))
	for b := range shares {
		shares[b] = float64(above[b]+family[b]) / float64(family[l.order[0]])
	}
	return shares
}

// ProhibitedTurns needs only the tree.
func ProhibitedTurns(g *topology.Graph) (t Turns) {
	l := newLayout(g, hlmac.Compact)
	onBranch := l.branchShares()
	total := 0.0
	pairs := func(n int) float64 { return float64(n*(n-1)) / 2 }
	for b, p := range l.places {
		ups := 0
		inTree := 0
		offBranch := 0.0
		for _, link := range p.coreLinks {
			if next := l.across(link, b); l.isUp(b, next) {
				ups++
				offBranch = offBranch + 1 - onBranch[next]
			}
			if l.kinds[link].isInTree() {
				inTree++
			}
		}
		total += pairs(len(p.coreLinks))
		t.SpanningTree += pairs(len(p.coreLinks)) - pairs(inTree)
		t.UpDown += pairs(ups)
		t.HURP += offBranch * float64(ups-1) / 2
	}
	total = max(total, 1)
	return Turns{SpanningTree: t.SpanningTree / total, UpDown: t.UpDown / total, HURP: t.HURP / total}
}

// Stretch is the mean, over all ordered pairs of boxes, of a path's cost over the lowest possible.
type Stretch struct {
	Tree     float64 `json:"tree"`
	HURP     float64 `json:"hurp"`
	Balanced float64 `json:"balanced"`
}

// costsAlong adds up the paths that next hops give to one destination.
func (n *Network) costsAlong(to int, next func(b int, wentDown bool) int) []float64 {
	known := make([][2]float64, len(n.places))
	var from func(b, state int) float64
	from = func(b, state int) float64 {
		if link := next(b, state == 1); b != to && known[b][state] == 0 && link != none {
			ahead := n.across(link, b)
			then := 1
			if n.isUp(b, ahead) {
				then = 0
			}
			known[b][state] = float64(n.Links[link].Cost) + from(ahead, then)
		}
		return known[b][state]
	}
	costs := make([]float64, len(n.places))
	for b := range costs {
		costs[b] = from(b, 0)
	}
	return costs
}

// costsWithin returns the costs to a bridge from the others of its island.
func (n *Network) costsWithin(to int) (hurp, balanced []float64) {
	d := n.route(to)
	hurp = n.costsAlong(to, func(b int, wentDown bool) int {
		if route := d.hurp[b].Told(!wentDown); route.Found {
			return route.Link
		}
		return none
	})
	return hurp, n.costsAlong(to, func(b int, _ bool) int {
		if link := n.balanced.Next(0, b, to); link != ecmp.NoLink {
			return n.inIsland[link]
		}
		return none
	})
}

// summary is what a pass over all pairs finds.
type summary struct {
	stretch  Stretch
	meanCost float64
	// worst is the pair whose tree path is the most costly beside its best.
	worst [2]int
}

func (n *Network) summarise(ctx context.Context) (s summary, err error) {
	boxes := n.boxes()
	if len(boxes) == 1 {
		return summary{stretch: Stretch{Tree: 1, HURP: 1, Balanced: 1}, worst: [2]int{boxes[0], n.order[0]}}, nil
	}
	lowest, err := n.lowestCosts(ctx)
	if err != nil {
		return s, err
	}
	type within struct{ hurp, balanced []float64 }
	borders := map[int]within{}
	worst := -1.0
	for _, to := range boxes {
		ways, order := n.treeTo(to)
		best := lowest(to)
		border := make([]int, len(order))
		total := make([]Stretch, len(order))
		var own within
		own.hurp, own.balanced = n.costsWithin(to)
		border[to] = to
		for _, b := range order[1:] {
			// Beyond the destination's island, a path runs from border to border.
			next := n.across(ways[b].link, b)
			way := own
			border[b] = border[next]
			if !n.wraps(ways[b].link) {
				step := float64(n.Links[ways[b].link].Cost)
				border[b] = b
				total[b] = Stretch{HURP: total[next].HURP + step, Balanced: total[next].Balanced + step}
			}
			if exit := border[b]; exit != to {
				way = borders[exit]
				if way.hurp == nil {
					way.hurp, way.balanced = n.costsWithin(exit)
					borders[exit] = way
				}
			}
			beyond := total[border[b]]
			total[b] = Stretch{
				Tree:     ways[b].cost,
				HURP:     beyond.HURP + way.hurp[b],
				Balanced: beyond.Balanced + way.balanced[b],
			}
			if !n.Bridges[b].IsBox() {
				continue
			}
			s.stretch.Tree += total[b].Tree / best[b]
			s.stretch.HURP += total[b].HURP / best[b]
			s.stretch.Balanced += total[b].Balanced / best[b]
			s.meanCost += total[b].Balanced
			if excess := total[b].Tree - best[b]; excess > worst || excess == worst && worst == 0 {
				worst = excess
				s.worst = [2]int{b, to}
			}
		}
		if ctx.Err() != nil {
			return s, ctx.Err()
		}
	}
	pairs := float64(len(boxes) * (len(boxes) - 1))
	s.stretch.Tree /= pairs
	s.stretch.HURP /= pairs
	s.stretch.Balanced /= pairs
	s.meanCost /= pairs
	return s, nil
}

func (l *layout) boxes() (boxes []int) {
	for b, node := range l.Bridges {
		if node.IsBox() {
			boxes = append(boxes, b)
		}
	}
	return boxes
}

// lowestCosts is over all links, also those that islands leave unused.
func (n *Network) lowestCosts(ctx context.Context) (func(to int) []float64, error) {
	shortest, err := n.balanced, error(nil)
	if len(n.inIsland) < len(n.Links) {
		shortest, err = ecmp.Compute(ctx, n.Balanced(), ecmp.Options{Sets: 1})
	}
	return func(to int) []float64 {
		return n.costsAlong(to, func(b int, _ bool) int { return shortest.Next(0, b, to) })
	}, err
}

// variation returns the coefficient of variation of the links' ESP counts after each set.
func (n *Network) variation() (byPass []float64) {
	for set := range n.settings.PathSets {
		byPass = append(byPass, stats.Variation(n.balanced.Counts(set)))
	}
	return byPass
}

// singlePoints finds the bridges and links without which the network falls apart (Hopcroft and Tarjan).
func (l *layout) singlePoints() (bridges, links []int) {
	entered := make([]int, len(l.places))
	clock := 0
	var visit func(b, via int) (earliest int)
	visit = func(b, via int) (earliest int) {
		clock++
		entered[b] = clock
		earliest = clock
		dependents := 0
		for _, link := range l.places[b].links {
			if next := l.across(link, b); entered[next] == 0 {
				reach := visit(next, link)
				earliest = min(earliest, reach)
				if reach >= entered[b] {
					dependents++
				}
				if reach > entered[b] {
					links = append(links, link)
				}
			} else if link != via {
				earliest = min(earliest, entered[next])
			}
		}
		if dependents > 1 || dependents == 1 && via != none {
			bridges = append(bridges, b)
		}
		return earliest
	}
	visit(0, none)
	slices.Sort(bridges)
	slices.Sort(links)
	return bridges, links
}
