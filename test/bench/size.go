package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"time"

	"bridged/internal/planning/topology"
	"bridged/test/sim/crowd"
)

var largest = flag.Int("bridges", 1000, "the largest network of the size rows")

func crowdSizes() []int { return []int{100, 400, *largest} }

var crowdShapes = []struct {
	name  string
	build func(bridges int) *topology.Graph
}{
	{name: "grid", build: crowd.Grid},
	{name: "mesh", build: crowd.Mesh},
}

// crowdEvents happen in this order.
var crowdEvents = []struct {
	name string
	run  func(*crowd.Crowd, context.Context) (crowd.Cost, error)
}{
	{name: "start", run: (*crowd.Crowd).Start},
	{name: "cut at the root", run: (*crowd.Crowd).Cut},
	{name: "its return", run: (*crowd.Crowd).Mend},
	{name: "root's death", run: (*crowd.Crowd).KillRoot},
}

// sizeCase is one row of the table of sizes.
type sizeCase struct {
	shape, event string
	bridges      int
}

func (c sizeCase) quantity(name string) string {
	return fmt.Sprintf("%s %s %d %s", c.shape, c.event, c.bridges, name)
}

// sizes measures the control plane alone, in virtual time.
func sizes(t *trial) {
	for _, shape := range crowdShapes {
		for _, bridges := range crowdSizes() {
			network := crowd.New(shape.build(bridges))
			for _, event := range crowdEvents {
				cost := must(event.run(network, t.ctx))
				c := sizeCase{shape: shape.name, event: event.name, bridges: bridges}
				t.record(c.quantity("cpu"), milliseconds(cost.CPU))
				t.record(c.quantity("outage"), milliseconds(cost.Outage))
				t.record(c.quantity("settling"), milliseconds(cost.Settling))
				t.record(c.quantity("memory"), float64(cost.Memory)/1000)
				t.record(c.quantity("island"), float64(network.LargestIsland()))
			}
		}
	}
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// size is zero for what was not measured.
func (all results) size(c sizeCase, quantity string) float64 {
	if values := all[series{name: "size " + c.quantity(quantity), rival: bridged}]; len(values) > 0 {
		return values[0]
	}
	return 0
}

const sizeHeader = `
| Network | Event | CPU for each bridge, ms | Growth | Floods arrive after, ms | Settled after, ms | kB for each bridge | Largest island |
| --- | --- | --- | --- | --- | --- | --- | --- |`

func (all results) printSizes(out io.Writer) {
	first := sizeCase{shape: crowdShapes[0].name, event: crowdEvents[0].name, bridges: crowdSizes()[0]}
	if all.size(first, "cpu") == 0 {
		return
	}
	fmt.Fprintln(out, sizeHeader)
	for _, shape := range crowdShapes {
		for _, event := range crowdEvents {
			var smaller sizeCase
			for _, bridges := range crowdSizes() {
				c := sizeCase{shape: shape.name, event: event.name, bridges: bridges}
				all.printSize(out, c, smaller)
				smaller = c
			}
		}
	}
}

func (all results) printSize(out io.Writer, c, smaller sizeCase) {
	cpu := all.size(c, "cpu")
	if cpu == 0 {
		return
	}
	growth := ""
	if base := all.size(smaller, "cpu"); base > 0 {
		growth = fmt.Sprintf("%.2gx that of %d", cpu/base, smaller.bridges)
	}
	fmt.Fprintf(out, "| %s of %d | %s | %s | %s |", c.shape, c.bridges, c.event, figure(cpu), growth)
	for _, quantity := range []string{"outage", "settling", "memory", "island"} {
		fmt.Fprintf(out, " %.0f |", all.size(c, quantity))
	}
	fmt.Fprintln(out)
}
