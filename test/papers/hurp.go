package main

import (
	"fmt"
	"slices"

	"bridged/internal/base/stats"
	"bridged/internal/planning/plan"
	"bridged/internal/planning/topology"
)

// meanTurns averages over some graphs, and also gives HURP's range.
func meanTurns(count int, graph func(i int) *topology.Graph) (mean plan.Turns, least, most float64) {
	var tree, upDown, hurp []float64
	for i := range count {
		t := plan.ProhibitedTurns(graph(i))
		tree = append(tree, t.SpanningTree)
		upDown = append(upDown, t.UpDown)
		hurp = append(hurp, t.HURP)
	}
	return plan.Turns{SpanningTree: stats.Mean(tree), UpDown: stats.Mean(upDown), HURP: stats.Mean(hurp)}, slices.Min(hurp), slices.Max(hurp)
}

func beside(ours float64, paper string) string {
	if paper == "" {
		return fmt.Sprintf("%.3f", ours)
	}
	return fmt.Sprintf("%.3f (%s)", ours, paper)
}

func turns(p *page) {
	p.say(`## HURP: prohibited turns

A turn is a pair of links at one bridge. The spanning tree prohibits those with a blocked link, and
up/down those whose links both lead up. The paper does not say how it counts HURP's, which depend on the
destination. Here each direction of such a turn counts by the share of destinations whose branch it does
not lead to. Regular networks are averaged over every bridge as the root.`)
	var rows []string
	var cubes curves
	for _, network := range [][3]string{
		{"grid:4x4", "0.57 to 0.69", "0.167"}, {"grid:8x8", "", "0.167"}, {"grid:12x12", "0.79", "0.167"},
		{"hypercube:3", "", "0.25"}, {"hypercube:4", "0.77", "0.25"}, {"hypercube:5", "", "0.25"}, {"hypercube:6", "", "0.25"}, {"hypercube:7", "0.91", "0.25"},
		{"grid:3x3x3"}, {"grid:4x4x4"}, {"grid:5x5x5"}, {"grid:6x6x6"},
	} {
		bridges := len(must(topology.Open(network[0], 0)).Bridges)
		t, least, most := meanTurns(bridges, func(root int) *topology.Graph {
			g := must(topology.Open(network[0], 0))
			g.Bridges[root].Priority = 0
			return g
		})
		rows = append(rows, fmt.Sprintf("%s | %s | %s | %.3f | %.3f to %.3f", network[0], beside(t.SpanningTree, network[1]), beside(t.UpDown, network[2]), t.HURP, least, most))
		if network[2] == "" {
			cubes.add("up/down", float64(bridges), t.UpDown)
			cubes.add("HURP, worst root", float64(bridges), most)
			cubes.add("HURP, best root", float64(bridges), least)
		}
	}
	p.table("Network | Spanning tree | Up/down | HURP | HURP by root", rows)
	p.say("Up/down prohibits exactly 9 of the 52 turns of a 4x4 mesh. The paper's constant 0.167 is the limit for large meshes.")
	p.plot("turns", "bridges in a 3-D mesh", "prohibited turns", cubes)
	randomTurns(p)
}

func randomTurns(p *page) {
	const graphs = 40
	p.say(`Table IV has %d graphs of 120 bridges for each degree, from Waxman's model grown as BRITE does. Table V has
%[1]d graphs in which every bridge has degree four. The root is the first bridge, which in table IV is the oldest.`, graphs)
	var rows []string
	for i, paper := range [][3]string{{"", "0.148", "0.139"}, {"", "0.185", "0.178"}, {"about 0.95", "0.202", "0.193"}} {
		t, _, _ := meanTurns(graphs, func(g int) *topology.Graph { return topology.Waxman(seeded(i, g), 120, 4+2*i) })
		rows = append(rows, fmt.Sprintf("IV, degree %d | %s | %s | %s", 4+2*i, beside(t.SpanningTree, paper[0]), beside(t.UpDown, paper[1]), beside(t.HURP, paper[2])))
	}
	for i, paper := range [][2]string{{"0.27", "0.20"}, {"0.26", "0.21"}, {"0.25", "0.22"}, {"0.25", "0.23"}} {
		t, _, _ := meanTurns(graphs, func(g int) *topology.Graph { return must(topology.Regular(seeded(i, g), 16<<i, 4)) })
		rows = append(rows, fmt.Sprintf("V, %d bridges | %.3f | %s | %s", 16<<i, t.SpanningTree, beside(t.UpDown, paper[0]), beside(t.HURP, paper[1])))
	}
	p.table("Table | Spanning tree | Up/down | HURP", rows)
	p.say(`Table IV comes out lower than the paper's, and table V a little higher. The likely causes are the choice of
root, the details of the generators and the way of counting, none of which the paper gives.`)
}

func throughput(p *page) {
	const draws, sessions = 40, 4
	p.say(`## HURP: throughput

Every bridge of a hypercube has sessions with %d others, chosen at random. The throughput is one over the
number of sessions on the busiest link, in both directions together, averaged over %d draws. Shortest paths
are the first path set, whose ties go by bridge ID.`, sessions, draws)
	ways := [][2]string{
		{"spanning tree", `short_paths = "none"`}, {"shortest paths", ""},
		{"HURP, k = 1", `short_paths = "hurp"`}, {"HURP, k = 0.5", "short_paths = \"hurp\"\ncross_link_factor = 0.5"},
	}
	var rows []string
	var lines curves
	for dimensions := 3; dimensions <= 7; dimensions++ {
		g := topology.Hypercube(dimensions)
		rates := inParallel(len(ways), func(way int) float64 {
			n, rates := settled(g, ways[way][1]), make([]float64, draws)
			for draw := range rates {
				random, load := seeded(dimensions, draw), make([]int, len(g.Links))
				for from := range g.Bridges {
					for _, to := range slices.DeleteFunc(random.Perm(len(g.Bridges)), func(b int) bool { return b == from })[:sessions] {
						for _, link := range n.Path(from, to, 0) {
							load[link]++
						}
					}
				}
				rates[draw] = 1 / float64(slices.Max(load))
			}
			return stats.Mean(rates)
		})
		for way, rate := range rates {
			lines.add(ways[way][0], float64(len(g.Bridges)), rate)
		}
		rows = append(rows, fmt.Sprintf("%d | %.4f | %.4f | %.2f | %.2f", len(g.Bridges), rates[0], rates[1], rates[2]/rates[1], rates[3]/rates[1]))
	}
	p.table("Bridges | Spanning tree | Shortest paths | k = 1, against those (about 1) | k = 0.5, against those (up to 1.67)", rows)
	p.say(`This differs from the paper: HURP beats shortest paths already at k = 1, and k = 0.5 adds nothing. The likely
cause is ties, of which a hypercube has many. Our HURP prefers a cross link among equal paths, which is all that
a lower k can do there, while ties by ID crowd the lowest bridges.`)
	p.plot("throughput", "bridges in a hypercube", "throughput, in links", lines)
}
