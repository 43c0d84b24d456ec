package main

import (
	"context"
	"fmt"

	"bridged/ecmp"
	"bridged/internal/base/stats"
	"bridged/internal/planning/topology"
)

// equalPaths is the mean number of shortest paths between two bridges.
func equalPaths(g *topology.Graph) (mean float64) {
	neighbors := make([][]int, len(g.Bridges))
	for _, l := range g.Links {
		neighbors[l.A] = append(neighbors[l.A], l.B)
		neighbors[l.B] = append(neighbors[l.B], l.A)
	}
	for from := range neighbors {
		hops, paths := make([]int, len(neighbors)), make([]float64, len(neighbors))
		hops[from] = 1
		paths[from] = 1
		for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
			for _, next := range neighbors[queue[0]] {
				if hops[next] == 0 {
					hops[next] = hops[queue[0]] + 1
					queue = append(queue, next)
				}
				if hops[next] == hops[queue[0]]+1 {
					paths[next] += paths[queue[0]]
					mean += paths[queue[0]]
				}
			}
		}
	}
	return mean / float64(len(neighbors)*(len(neighbors)-1))
}

func balancing(p *page) {
	const graphs = 5
	p.say(`## Load balancing

Figures 2 and 3: %d connected random graphs of 150 bridges for each link probability. The variation is the
population standard deviation of the links' cumulative ESP counts over their mean. After the stroke stands
plain 802.1aq tie-breaking with as many sets, on random bridge IDs.`, graphs)
	var rows []string
	var variation, gain curves
	for i, probability := range []float64{0.03, 0.05, 0.08, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6} {
		var ours, plain [8]float64
		var equal float64
		for graph := range graphs {
			random := seeded(i, graph)
			g := must(topology.Random(random, 150, probability))
			network := g.Balanced()
			for b := range network.Bridges {
				network.Bridges[b].ID = random.Uint64() >> 16
			}
			counted := must(ecmp.Compute(context.Background(), network, ecmp.Options{Sets: 8}))
			masked := must(ecmp.Compute(context.Background(), network, ecmp.Options{Sets: 8, Masked: true}))
			for set := range ours {
				ours[set] += stats.Variation(counted.Counts(set)) / graphs
				plain[set] += stats.Variation(masked.Counts(set)) / graphs
			}
			equal += equalPaths(g) / graphs
		}
		rows = append(rows, fmt.Sprintf("%g | %.1f | %.2f | %.2f / %.2f | %.2f / %.2f | %.2f / %.2f | %.0f%% / %.0f%%",
			probability, equal, ours[0], ours[1], plain[1], ours[3], plain[3], ours[7], plain[7], 100-100*ours[1]/ours[0], 100-100*plain[1]/plain[0]))
		for _, sets := range []int{1, 2, 4, 8} {
			variation.add(fmt.Sprint("pass ", sets), equal, ours[sets-1])
			if sets > 1 {
				gain.add(fmt.Sprint("pass ", sets), equal, 100-100*ours[sets-1]/ours[0])
			}
		}
		variation.add("802.1aq, 8 sets", equal, plain[7])
		gain.add("802.1aq, 8 sets", equal, 100-100*plain[7]/plain[0])
	}
	p.table("Link probability | Equal paths (22 at 0.6) | Variation, 1 set | 2 sets | 4 sets | 8 sets | Gain of the second (40 to 45%)", rows)
	p.say(`The second pass gains more than the paper's range where there are few equal paths, and slightly less where
there are many. Like plain 802.1aq, it gains part of that merely by averaging two sets.`)
	p.plot("variation", "mean number of equal paths", "variation of link load", variation)
	p.plot("gain", "mean number of equal paths", "variation removed, %", gain)
}
