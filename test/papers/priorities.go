package main

import (
	"fmt"

	"bridged/internal/base/stats"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
)

// paperPriorities has tables I and II, for 20 to 30 bridges.
var paperPriorities = [][5]float64{
	{1.1281, 1.0374, 1.0006, 1.2260, 2.9850}, {1.2270, 1.0656, 1.0005, 1.4004, 3.0200}, {1.2289, 1.0714, 1.0019, 1.4090, 3.1100},
	{1.2251, 1.0701, 1.0019, 1.4093, 3.1050}, {1.2262, 1.0708, 1.0030, 1.4122, 3.1750}, {1.2281, 1.0719, 1.0039, 1.4252, 3.2250},
	{1.2322, 1.0760, 1.0044, 1.4444, 3.2750}, {1.2401, 1.0809, 1.0047, 1.4616, 3.3150}, {1.3256, 1.1086, 1.0092, 1.6112, 3.4350},
	{1.3075, 1.1004, 1.0081, 1.5968, 3.4600}, {1.3157, 1.1074, 1.0093, 1.6211, 3.4900},
}

// differentiate gives one network's five figures.
func differentiate(g *topology.Graph) (figures [5]float64) {
	n, pairs := settled(g, `tree_hops = "linear"`), float64(len(g.Bridges)*(len(g.Bridges)-1))
	for from := range g.Bridges {
		for to := range g.Bridges {
			if from == to {
				continue
			}
			tree, costs := n.Cost(n.Path(from, to, 1)), map[float64]bool{}
			// No tree here is so deep that a fifth priority could still leave it to advantage.
			for rank := range ether.PCP(4) {
				cost := n.Cost(n.Path(from, to, 7-rank))
				costs[cost] = true
				costs[tree] = true
				if rank < 3 {
					figures[rank] += tree / cost / pairs
				}
			}
			figures[3] += float64(len(costs)) / pairs
			figures[4] = max(figures[4], float64(len(costs)))
		}
	}
	return figures
}

func priorities(p *page) {
	p.say(`## Multi-priority forwarding

Tables I and II, with "tree_hops = linear" on balanced paths. Each size has 200 networks: 50 for each pair
of the paper's ranges of branching. A bridge takes between none and N/7 links beside the tree, and each
costs 1 or 2 more than the difference of its ends' root costs. The ratio is the tree path's cost over the
frame's, averaged over ordered pairs. Two paths count as different if their costs do.`)
	var rows []string
	for i, paper := range paperPriorities {
		networks := inParallel(200, func(n int) [5]float64 { return differentiate(topology.Campus(seeded(i, n), 20+i, 4+n%2*2, 2+n/2%2*2)) })
		row := fmt.Sprint(20 + i)
		for column, theirs := range paper {
			var ours []float64
			for _, figures := range networks {
				ours = append(ours, figures[column])
			}
			row += " | " + beside(stats.Mean(ours), fmt.Sprintf("%.3f", theirs))
		}
		rows = append(rows, row)
	}
	p.table("Bridges | Ratio, 1st priority | 2nd | 3rd | Paths of a pair | Most in a network", rows)
	p.say(`The steps at 21 and 28 bridges, where N/7 rises, are the paper's. Our first priority gains more. The likely
cause is more links beside the tree, since the paper leaves open how it draws them at their two ends.`)
}
