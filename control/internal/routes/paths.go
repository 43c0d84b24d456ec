package routes

import (
	"context"
	"time"

	"bridged/control/internal/routes/linkstate"
	"bridged/ecmp"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// pathsDelay lets the news of one event arrive before the paths are computed.
// HURP carries the frames meanwhile.
const pathsDelay = 20 * time.Millisecond

// Job is one computation of the balanced paths. It shares nothing that changes, so it can run anywhere.
type Job struct {
	graph   *linkstate.Graph
	self    int
	options ecmp.Options

	routes map[ether.Addr]*forward.Balanced
	counts []uint64
}

// Run computes the paths on some cores.
func (j *Job) Run(ctx context.Context, workers int) {
	j.options.From = []int{j.self}
	j.options.Workers = workers
	paths, err := ecmp.Compute(ctx, j.graph.Graph, j.options)
	if err != nil {
		return // the daemon is stopping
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

func (r *Part) schedulePaths() {
	switch {
	case r.facts.Settings.ShortPaths != forward.ShortBalanced || r.Dissenter() >= 0:
		r.done = nil
		r.pathsDueAt = mono.Never
	case r.paths() == nil:
		r.pathsDueAt = min(r.pathsDueAt, r.facts.Now.Add(pathsDelay))
	}
}

// pathsDeadline keeps to one job at a time.
func (r *Part) pathsDeadline() mono.Time {
	if r.running {
		return mono.Never
	}
	return r.pathsDueAt
}

// StartPaths returns the job that is due, or nil.
func (r *Part) StartPaths() *Job {
	if r.facts.Now < r.pathsDeadline() {
		return nil
	}
	r.pathsDueAt = mono.Never
	self, found := r.graph.Index(r.facts.ID)
	if !found || r.paths() != nil {
		return nil
	}
	r.running = true
	s := r.facts.Settings
	return &Job{graph: r.graph, self: self, options: ecmp.Options{Sets: s.PathSets, Weighted: s.WeightBySpeed}}
}

// FinishPaths takes a job that has run, and the time that it took.
func (r *Part) FinishPaths(job *Job, took time.Duration) {
	r.done = job
	r.took = took
	r.jobs++
	r.running = false
	r.outdated = true
}
