package routes

import (
	"time"

	"bridged/ecmp"
	"bridged/internal/base/mono"
	"bridged/internal/policy"
)

const (
	// pathsDelay lets the news of one event arrive before the paths are computed.
	// HURP carries the frames meanwhile.
	pathsDelay = 20 * time.Millisecond
	// After a job the next waits restFactor times as long as it took, up to maxRest.
	restFactor = 4
	maxRest    = 10 * time.Second
	// pathsStrain is how many times the lag is added to a pause. Paths can wait longer than any update.
	pathsStrain = 4
)

func pathsBackoff() mono.Backoff {
	return mono.Backoff{Free: 1, First: 40 * time.Millisecond, Ceiling: 320 * time.Millisecond, Recovery: 500 * time.Millisecond}
}

func (r *Part) schedulePaths() {
	areWanted := r.facts.Settings.ShortPaths == policy.ShortBalanced && r.Dissenter() < 0
	switch {
	case !areWanted:
		r.done = nil
		r.pathsDueAt = mono.Never
	case r.paths() == nil:
		r.pathsDueAt = min(r.pathsDueAt, r.facts.Now.Add(pathsDelay))
	}
	if job := r.running; job != nil && (!areWanted || !job.graph.HasExitsOf(r.graph)) {
		job.cancel()
	}
}

// pathsDeadline keeps to one job at a time, and starts none on a graph that is about to be replaced.
func (r *Part) pathsDeadline() mono.Time {
	if r.running != nil || r.graphing.Deadline() != mono.Never {
		return mono.Never
	}
	return max(r.pathsDueAt, r.computing.Ready(), r.restedAt)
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
	r.computing.Take(r.facts.Now, pathsStrain*r.facts.Lag)
	s := r.facts.Settings
	r.running = newJob(r.graph, self, ecmp.Options{Sets: s.PathSets, Weighted: s.WeightBySpeed})
	return r.running
}

// FinishPaths takes a job that has run.
func (r *Part) FinishPaths(job *Job) {
	r.running = nil
	r.restedAt = r.facts.Now.Add(min(restFactor*job.Took, maxRest))
	if job.wanted.Err() != nil {
		return
	}
	r.done = job
	r.took = job.Took
	r.jobs++
	r.outdated = true
}
