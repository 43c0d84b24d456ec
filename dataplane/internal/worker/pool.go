package worker

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/socket"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

const (
	// maxFanout is the most workers that share one port.
	maxFanout = 4
	// busyTime is how long after a data frame the workers count as busy.
	busyTime = 2 * time.Second
)

// Pool is the workers of a bridge. It is safe for concurrent use, but no worker may call it.
type Pool struct {
	// Pipelines are the workers', for their counts.
	Pipelines []*pipeline.Pipeline
	workers   []*worker
	running   sync.WaitGroup
	// busyAt is roughly when a data frame last arrived, as a mono.Time. It is seldom written, since all workers read it.
	busyAt atomic.Int64
	// spreading keeps ports that are added at once from picking the same workers.
	spreading sync.Mutex
}

// Start returns some workers that have no sources yet.
func Start(count int, shared *pipeline.Shared) (*Pool, error) {
	p := &Pool{}
	for range count {
		waits, err := newSleeper()
		if err != nil {
			p.Stop()
			return nil, fmt.Errorf("start a worker: %w", err)
		}
		w := &worker{shared: shared, anyBusyAt: &p.busyAt, pipeline: pipeline.New(shared, socket.NewScratch()), sleeper: waits}
		p.workers = append(p.workers, w)
		p.Pipelines = append(p.Pipelines, w.pipeline)
		p.running.Go(w.run)
	}
	return p, nil
}

// Stop returns once the workers have ended.
func (p *Pool) Stop() {
	for _, w := range p.workers {
		w.do(func() { w.isStopped = true })
	}
	p.running.Wait()
	for _, w := range p.workers {
		w.sleeper.close()
	}
}

// Fanout is how many workers share each port.
func (p *Pool) Fanout() int { return min(len(p.workers), maxFanout) }

// Add spreads a port's sources over the workers that have the fewest.
func (p *Pool) Add(sources []*Source) {
	p.spreading.Lock()
	idlest := slices.SortedStableFunc(slices.Values(p.workers), func(a, b *worker) int { return int(a.load.Load() - b.load.Load()) })
	for i, s := range sources {
		s.worker = idlest[i%p.Fanout()]
		s.worker.load.Add(1)
	}
	p.spreading.Unlock()
	for _, s := range sources {
		s.worker.do(func() { s.worker.sleeper.add(s) })
	}
}

// AddBeside gives a source to the worker that has another, so that one can follow the other.
func (p *Pool) AddBeside(s, other *Source) {
	s.worker = other.worker
	s.worker.load.Add(1)
	s.worker.do(func() { s.worker.sleeper.add(s) })
}

// Drain forwards what some sources still hold.
func (p *Pool) Drain(sources []*Source) {
	for _, s := range sources {
		s.worker.do(func() { s.worker.drain(s) })
	}
}

// Remove returns once no worker reads the sources any more.
func (p *Pool) Remove(sources []*Source) {
	for _, s := range sources {
		s.worker.do(func() { s.worker.sleeper.remove(s) })
		s.worker.load.Add(-1)
	}
}

// Forget returns once no worker can send by a port that has been removed.
func (p *Pool) Forget(id forward.PortID) {
	for _, w := range p.workers {
		w.do(func() { w.pipeline.Emitter.Forget(id) })
	}
}

// IsBusy reports whether data frames have lately come to any worker.
func (p *Pool) IsBusy() bool { return mono.Now().Sub(mono.Time(p.busyAt.Load())) < busyTime }
