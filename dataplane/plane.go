// Package dataplane moves frames between packet sockets as a forwarding table
// says. It decides nothing about topology.
//
// This package only wires the parts beneath it together. A port's sockets are kept by
// receive, and read by a worker. That hands each frame to its pipeline, which has the
// table decide and emits the frame into the egress of each port that it leaves by.
//
// The package serves the daemon, and takes its internal types.
package dataplane

import (
	"sync"
	"sync/atomic"

	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/worker"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/cache"
	"bridged/internal/forward"
)

// controlBacklog is the depth of the queue of control frames. Behind it each port has its own buffer in the kernel.
const controlBacklog = 64

// Plane is a set of ports and the workers that serve them. It is safe for concurrent use.
type Plane struct {
	shared        *pipeline.Shared
	workers       *worker.Pool
	injector      *pipeline.Injector
	controlFrames chan forward.Event
	ports         [forward.MaxPorts]atomic.Pointer[port]
	// cache stays once it is set, even while it is off.
	cache atomic.Pointer[cache.Cache]
	// publishing gives the cache the tables in their order.
	publishing sync.Mutex
	background sync.WaitGroup
}

// New starts workers that forward nothing until a table is published.
func New(stations *fdb.Table, workers int) (*Plane, error) {
	shared := pipeline.NewShared(stations)
	pool, err := worker.Start(workers, shared)
	if err != nil {
		return nil, err
	}
	return &Plane{
		shared: shared, workers: pool, injector: pipeline.NewInjector(shared),
		controlFrames: make(chan forward.Event, controlBacklog),
	}, nil
}

// Close removes every port and stops the workers.
func (p *Plane) Close() {
	for id := range forward.PortID(forward.MaxPorts) {
		p.Remove(id)
	}
	p.workers.Stop()
	p.background.Wait()
}

// Table returns the table in force.
func (p *Plane) Table() *forward.Table { return p.shared.Table.Load() }

// Publish replaces the table. Frames that wait for a port whose use has changed do not leave by it.
func (p *Plane) Publish(table *forward.Table) {
	p.publishing.Lock()
	defer p.publishing.Unlock()
	old := p.shared.Table.Swap(table)
	if c := p.cache.Load(); c != nil {
		c.Publish(table)
	}
	for id := range forward.PortID(max(len(old.Ports), len(table.Ports))) {
		if open := p.ports[id].Load(); open != nil {
			open.follow(old.Port(id), table.Port(id))
		}
	}
}

// UseCache has the kernel repeat verdicts, on the ports whose tuning allows it, or with nil stops that. There is only ever one cache.
func (p *Plane) UseCache(c *cache.Cache) {
	p.publishing.Lock()
	defer p.publishing.Unlock()
	if c != nil {
		c.Publish(p.Table())
		p.cache.Store(c)
	}
	p.shared.Cache.Store(c)
}

// Send transmits a control frame, ahead of any data that waits.
func (p *Plane) Send(frame forward.ControlFrame) {
	if open := p.ports[frame.Port].Load(); open != nil {
		open.egress.SendControl(frame)
	}
}

// Release sends frames that the control plane has held, in order.
func (p *Plane) Release(frames []forward.Outgoing) { p.injector.Release(frames, p.CountDrop) }

// ControlFrames yields BPDUs and link messages.
func (p *Plane) ControlFrames() <-chan forward.Event { return p.controlFrames }

// Notices yields what workers saw in data frames that the control plane must know.
func (p *Plane) Notices() <-chan forward.Event { return p.shared.Notices.Events() }

// Fanout is how many workers share each port.
func (p *Plane) Fanout() int { return p.workers.Fanout() }

// Busy reports whether data frames are flowing.
func (p *Plane) Busy() bool {
	c := p.shared.Cache.Load()
	return c != nil && c.Entries() > 0 || p.workers.IsBusy()
}

// CarrierRechecks signals that a port's carrier may not be what the kernel last reported,
// and also that the plane has become busy.
func (p *Plane) CarrierRechecks() <-chan struct{} { return p.shared.Recheck.Requests() }

// CarriersChecked says that the table shows what the drivers answered when they were asked.
func (p *Plane) CarriersChecked(asked mono.Time) { p.shared.Recheck.Answer(asked) }
