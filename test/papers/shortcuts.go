package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"bridged/internal/base/stats"
	"bridged/internal/planning/topology"
	"bridged/test/sim"
)

// radioScenario scatters bridges over a square until all are connected.
func radioScenario(bridges, draw int, shortPaths string) string {
	const neighbors = 6
	for random := seeded(bridges, draw); ; {
		var layout, ranges strings.Builder
		g := topology.Graph{Bridges: make([]topology.Bridge, bridges)}
		x := make([]float64, bridges)
		y := make([]float64, bridges)
		names := ""
		for b := range bridges {
			x[b] = random.Float64()
			y[b] = random.Float64()
			names = fmt.Sprint(names, " b", b)
			fmt.Fprintf(&layout, "bridge b%d | forwarding.short_paths = %q\n", b, shortPaths)
			for a := range b {
				if math.Hypot(x[a]-x[b], y[a]-y[b]) < math.Sqrt(neighbors/math.Pi/float64(bridges)) {
					g.Join(a, b)
				} else {
					fmt.Fprintf(&ranges, "apart radio b%d b%d\n", a, b)
				}
			}
		}
		if slices.Max(g.Components()) == 0 {
			return fmt.Sprintf("%smedium radio%s\n%ssettle\nairtime\n", &layout, names, &ranges)
		}
	}
}

func shortcuts(p *page) {
	const draws = 8
	p.say(`## Overheard shortcuts

Mean transmissions of a unicast frame between two bridges, in the simulator, after every host has sent a
broadcast. Bridges lie at random in a square, with a range that would hold six others, in %d draws for each
size. The paper gives no figures.`, draws)
	var rows []string
	for _, bridges := range []int{8, 12, 16} {
		row := fmt.Sprint(bridges)
		for _, shortPaths := range []string{"none", "overheard", "hurp", "balanced"} {
			row += fmt.Sprintf(" | %.2f", stats.Mean(inParallel(draws, func(draw int) float64 {
				return must(sim.Run(radioScenario(bridges, draw, shortPaths), sim.Options{})).Airtime
			})))
		}
		rows = append(rows, row)
	}
	p.table(`Bridges | "none" | "overheard" | "hurp" | "balanced"`, rows)
}
