package routes

import (
	"context"
	"time"

	"bridged/control/internal/routes/linkstate"
	"bridged/ecmp"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// Job is one computation of the balanced paths. It shares nothing that changes, so it can run anywhere.
type Job struct {
	// Took is set by whoever runs it, and has a clock.
	Took time.Duration

	graph   *linkstate.Graph
	self    int
	options ecmp.Options
	// wanted ends, by cancel, when the graph is outdated.
	wanted context.Context
	cancel context.CancelFunc

	routes map[ether.Addr]*forward.Balanced
	counts []uint64
}

func newJob(graph *linkstate.Graph, self int, options ecmp.Options) *Job {
	wanted, cancel := context.WithCancel(context.Background())
	return &Job{graph: graph, self: self, options: options, wanted: wanted, cancel: cancel}
}

// Run computes the paths on some cores. It ends early if they are no longer wanted.
func (j *Job) Run(ctx context.Context, workers int) {
	running, stop := context.WithCancel(j.wanted)
	defer stop()
	detach := context.AfterFunc(ctx, stop)
	defer detach()
	if ctx.Err() != nil {
		return
	}
	j.options.From = []int{j.self}
	j.options.Workers = workers
	paths, err := ecmp.Compute(running, j.graph.Graph, j.options)
	if err != nil {
		return // the job is cancelled, or the daemon is stopping
	}
	j.counts = paths.Counts(j.options.Sets - 1)
	j.routes = map[ether.Addr]*forward.Balanced{}
	for to, exits := range paths.Exits(j.self) {
		if exits[0] == ecmp.NoLink {
			continue
		}
		route := &forward.Balanced{Exits: [2]forward.PortID{j.portOf(exits[0]), j.portOf(exits[1])}}
		for set := range j.options.Sets {
			route.Sets[set] = j.portOf(paths.Next(set, j.self, to))
		}
		j.routes[ether.Addr(j.graph.Bridges[to].ID)] = route
	}
}

func (j *Job) portOf(link int) forward.PortID {
	if link == ecmp.NoLink {
		return forward.NoPort
	}
	return forward.PortID(j.graph.End(link, j.self).Port - 1)
}
