package main

import (
	"fmt"

	"bridged/test/sim/calls"
)

func reservations(p *page) {
	p.say(`## Reserved paths

The paper's 10x10 grid, with 100 channels in each direction of a link and one for each call. Its text lacks
the other parameters, so these are chosen here. Calls arrive at random between random bridges and last %.0f s on
average. Every %.0f s on average one end moves to a neighbouring bridge. A message takes %v a hop on
average, and a link's state reaches everyone after seven times that. All of these but the last are exponential. Paths are
reviewed every %v. Each point is %d calls after a warm-up, the same for every scheme. A call is
blocked if it gets no path at first, and dropped if it gets none after a move.

This protocol runs as in the daemon. *Shortest* is the same code, blind to the links' states and with one
try. *DPBB* is a model: a search floods all shortest paths and books each link that it crosses until the
answer is back, and each hop takes two messages.`, calls.HoldingTime.Seconds(), calls.HandOffTime.Seconds(), calls.HopDelay, calls.ReviewTime, calls.Measured)
	loads := []float64{2800, 3400, 4000, 4600}
	schemes := []calls.Scheme{{Name: "this protocol", Congested: 8, Relieved: 10}, {Name: "shortest", Shortest: true}, {Name: "DPBB", Flooding: true}}
	results := inParallel(len(loads)*len(schemes), func(i int) calls.Result { return calls.Run(schemes[i%len(schemes)], loads[i/len(schemes)]) })
	var rows []string
	var blocking, delay curves
	for i, r := range results {
		load, name := loads[i/len(schemes)], schemes[i%len(schemes)].Name
		rows = append(rows, fmt.Sprintf("%.0f | %s | %.2f%% | %.2f%% | %.1f", load, name, 100*r.Blocked, 100*r.Dropped, r.SetupHops))
		blocking.add(name, load, 100*(r.Blocked+r.Dropped))
		delay.add(name, load, r.SetupHops)
	}
	p.table("Offered calls at a time | Scheme | Blocked | Dropped | Set-up delay, in hop delays", rows)
	p.say(`Until the grid fills, this protocol loses the fewest calls. In overload its detours use up channels: it then
blocks more calls than DPBB and takes longer to set up, though it drops fewer.`)
	p.plot("blocking", "offered calls at a time", "calls blocked or dropped, %", blocking)
	p.plot("delay", "offered calls at a time", "set-up delay, in hop delays", delay)
	thresholds(p, loads[2])
}

func thresholds(p *page, load float64) {
	p.say("The two thresholds, at a load of %.0f. A link is congested from the first number of free channels down, until it has the second again.", load)
	pairs := [][2]int{{8, 8}, {8, 10}, {8, 12}, {8, 16}, {0, 2}, {2, 4}, {4, 6}, {16, 18}}
	p.table("Thresholds | Blocked | Dropped | State changes for each call", inParallel(len(pairs), func(i int) string {
		r := calls.Run(calls.Scheme{Congested: pairs[i][0], Relieved: pairs[i][1]}, load)
		return fmt.Sprintf("%d, %d | %.2f%% | %.2f%% | %.2f", pairs[i][0], pairs[i][1], 100*r.Blocked, 100*r.Dropped, r.StateChanges)
	}))
	p.say("A wider gap between them saves state changes. Their effect on blocking is small, and within what one run can tell.")
}
