package crowd

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"bridged/internal/base/mono"
)

const (
	// startSpread is the time within which all bridges start.
	startSpread = 100 * time.Millisecond
	// A network has settled when nothing has happened for quietTime, and frames arrive.
	quietTime   = 4 * time.Second
	settleLimit = 2 * time.Minute
	// sampleTime is how often the CPU time is read, so that the quiet at the end is left out.
	sampleTime = 5 * time.Millisecond
)

// Cost is what an event has taken until the network was quiet again.
type Cost struct {
	// CPU is the mean for a bridge. It includes garbage collection and the meter's own work, but no path job.
	CPU time.Duration
	// Outage is the virtual time, rounded up to a sample, from which sampled broadcasts reached everyone.
	Outage time.Duration
	// Settling is the virtual time until the last change of forwarding, update or path job.
	Settling time.Duration
	// Memory is the mean of the bytes that a bridge holds afterwards.
	Memory int
}

// Start starts all bridges.
func (c *Crowd) Start(ctx context.Context) (Cost, error) {
	collect()
	c.baseHeap = heapBytes()
	return c.measure(ctx, func() {
		for _, n := range c.nodes {
			c.agenda.Add(c.now.Add(c.upTo(startSpread)), happening{do: func() { c.start(n) }})
		}
	})
}

// Cut takes the carrier from the root's link that has the most members behind it.
func (c *Crowd) Cut(ctx context.Context) (Cost, error) {
	root := c.root()
	behind := make([]int, len(root.ends))
	for _, member := range root.table.Members {
		behind[member.Tree.Port]++
	}
	c.cut = root.ends[slices.Index(behind, slices.Max(behind))]
	return c.measure(ctx, func() { c.setCarrier(c.cut, false) })
}

// Mend undoes Cut.
func (c *Crowd) Mend(ctx context.Context) (Cost, error) {
	return c.measure(ctx, func() { c.setCarrier(c.cut, true) })
}

// KillRoot takes the root's power.
func (c *Crowd) KillRoot(ctx context.Context) (Cost, error) {
	root := c.root()
	return c.measure(ctx, func() {
		root.bridge = nil
		for _, e := range root.ends[1:] {
			c.setCarrier(e, false)
		}
	})
}

// LargestIsland counts the members of the island that has the most.
func (c *Crowd) LargestIsland() (members int) {
	for _, n := range c.running() {
		members = max(members, len(n.table.Members)+1)
	}
	return members
}

func (c *Crowd) running() []*node {
	return slices.DeleteFunc(slices.Clone(c.nodes), func(n *node) bool { return n.bridge == nil })
}

func (c *Crowd) root() *node {
	return slices.MinFunc(c.running(), func(a, b *node) int { return cmp.Compare(a.ID, b.ID) })
}

func (c *Crowd) measure(ctx context.Context, event func()) (Cost, error) {
	runtime.LockOSThread() // for threadCPU
	defer runtime.UnlockOSThread()
	cost, err := c.settle(ctx, event)
	owed := collect()
	cost.CPU = (cost.CPU + owed) / time.Duration(len(c.nodes))
	cost.Memory = (heapBytes() - c.baseHeap) / len(c.nodes)
	return cost, err
}

func (c *Crowd) controlCPU() time.Duration { return processCPU() - c.uncounted }

// leaveOut does work whose CPU time is not to count.
func (c *Crowd) leaveOut(work func()) {
	before := threadCPU()
	work()
	c.uncounted += threadCPU() - before
}

// settle runs from an event until all is quiet, and gives the CPU time of all bridges together.
func (c *Crowd) settle(ctx context.Context, event func()) (cost Cost, err error) {
	began := c.now
	cpuBefore := c.controlCPU()
	c.changedAt = began
	event()
	for c.now.Sub(max(c.changedAt, c.stirredAt)) < quietTime {
		if c.now.Sub(began) > settleLimit || ctx.Err() != nil {
			return cost, cmp.Or(ctx.Err(), fmt.Errorf("the network is not quiet after %v", settleLimit))
		}
		from := c.now
		c.runUntil(from.Add(sampleTime))
		if c.changedAt < from {
			continue
		}
		cost.CPU = c.controlCPU() - cpuBefore
		cost.Settling = c.changedAt.Sub(began)
		c.leaveOut(func() { c.noteOutage(&cost, began) })
	}
	return cost, c.check()
}

// noteOutage ends the outage at the first good sample after the last bad one.
func (c *Crowd) noteOutage(cost *Cost, began mono.Time) {
	switch {
	case len(c.running()) == 0 || !c.floodsArrive():
		cost.Outage = 0
	case cost.Outage == 0:
		cost.Outage = c.now.Sub(began)
	}
}
