package main

import (
	"errors"
	"fmt"
	"time"

	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/lab/testbed"
)

const (
	gridSide = 10
	// gridLimit is far beyond the 30 s that the grid may take, so that a slow one is measured too.
	gridLimit = 3 * time.Minute
	gridQuiet = 3 * time.Second
)

// grid starts more daemons than the machine has time for, with nothing but their ports' names.
func grid(t *trial) {
	t.network = must(testbed.Build(t.Lab, topology.Mesh(gridSide, gridSide), t.plan(testbed.Plan{Untouched: true, OnlyIDs: true})))
	started := time.Now()
	for _, b := range t.network.Bridges {
		check(b.Host.Listen())
	}
	check(t.WaitUpTo(gridLimit, t.everyHostHears))
	for _, b := range t.network.Bridges[1:] {
		check(t.network.Bridges[0].Host.Greet(b.Host))
	}
	t.record("reachable", time.Since(started).Seconds())
	var quietSince time.Time
	check(t.WaitUpTo(gridLimit, func() error {
		quietSince = time.Now()
		return t.gridIsQuiet()
	}))
	t.record("quiet", quietSince.Sub(started).Seconds())
}

// everyHostHears wants one broadcast from a corner to arrive once at all others.
func (t *trial) everyHostHears() error {
	corner := t.network.Bridges[0].Host
	probe := corner.Probe(ether.Broadcast)
	check(corner.Send(probe.Frame(0)), t.Sleep(250*time.Millisecond))
	for _, b := range t.network.Bridges[1:] {
		if copies := len(b.Host.Arrivals(probe.Series)); copies != 1 {
			return fmt.Errorf("the host of %s got %d copies of a broadcast", b.Name, copies)
		}
	}
	return nil
}

// gridIsQuiet wants every link core, and for a while no topology change and no computation of paths.
func (t *trial) gridIsQuiet() error {
	before, _ := t.gridWork()
	check(t.Sleep(gridQuiet))
	after, coreEnds := t.gridWork()
	switch {
	case coreEnds != 2*len(t.network.Links):
		return fmt.Errorf("%d ends of %d links are core", coreEnds, len(t.network.Links))
	case after != before:
		return errors.New("the daemons keep working")
	}
	return nil
}

func (t *trial) gridWork() (work uint64, coreEnds int) {
	for _, b := range t.network.Bridges {
		status := must(b.Daemon.Status())
		work += status.TopologyChanges + status.Computations
		coreEnds += status.CoreLinks
	}
	return work, coreEnds
}
