package main

import (
	"context"
	"math/rand/v2"
	"runtime"
	"time"

	"bridged/ecmp"
	"bridged/internal/base/stats"
	"bridged/internal/planning/topology"
	"bridged/test/lab/netconf"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// spines runs 32 TCP flows between two leaves, over links that a token bucket in between limits.
func spines(t *trial) {
	const linkRate = 50e6
	g := must(topology.ParseDOT([]byte("graph { s1; s2; s3; s4; {a b} -- {s1 s2 s3 s4} }")))
	plan := t.plan(testbed.Plan{Wiring: switches.Switched})
	t.network = must(testbed.Wire(t.Lab, g, plan))
	for _, link := range t.network.Links {
		for _, port := range link.Between {
			check(netconf.Limit(port, linkRate, 256<<10))
		}
	}
	a, b := t.network.Bridge("a").Host, t.network.Bridge("b").Host
	check(t.network.Start(plan), t.network.Settle(), a.Greet(b))
	a.StopListening()
	b.StopListening()
	t.record("links", t.tcp(a, b, 32, 2**duration)/linkRate)
}

// pathSets measures package ecmp alone, on graphs that differ from round to round.
func pathSets(t *trial) {
	random := rand.New(rand.NewPCG(uint64(t.round), 0))
	var gains []float64
	for _, probability := range []float64{0.05, 0.1, 0.15, 0.2, 0.25, 0.3} {
		paths := must(ecmp.Compute(context.Background(), must(topology.Random(random, 150, probability)).Balanced(), ecmp.Options{Sets: 2}))
		gains = append(gains, 100*(1-stats.Variation(paths.Counts(1))/stats.Variation(paths.Counts(0))))
	}
	t.record("gain", stats.Mean(gains))
	for quantity, size := range map[string]struct{ bridges, degree int }{"150": {150, 8}, "1000": {1000, 6}} {
		g := must(topology.Random(random, size.bridges, float64(size.degree)/float64(size.bridges-1))).Balanced()
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		start := time.Now()
		// As the daemon does it.
		must(ecmp.Compute(context.Background(), g, ecmp.Options{Sets: 8, From: []int{0}, Workers: max(runtime.NumCPU()-1, 1)}))
		t.record(quantity, time.Since(start).Seconds()*1000)
		runtime.ReadMemStats(&after)
		t.record(quantity+" memory", float64(after.TotalAlloc-before.TotalAlloc)/1e6)
	}
}
