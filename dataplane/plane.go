// Package dataplane moves frames between packet sockets as a forwarding table
// says. It decides nothing about topology.
//
// The package serves the daemon, and takes its internal types.
package dataplane

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/repeats"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// Depths of the queues towards the control plane. Behind the first, each port
// has its socket's buffer, so a flood on one port overflows only there.
const (
	controlBacklog = 64
	noticeBacklog  = 1024 + loopRoom
)

// Plane is a set of ports and the workers that serve them.
type Plane struct {
	stations *fdb.Table
	table    atomic.Pointer[forward.Table]
	ports    [forward.MaxPorts]atomic.Pointer[port]
	// heard holds a mono.Time for each port, and for each link on a medium.
	heard   [forward.MaxPorts]atomic.Int64
	workers []*worker
	cache   caching
	// floods are those that have lately come by core links.
	floods repeats.Memory
	// publishing gives the cache the tables in their order.
	publishing sync.Mutex
	// assigning is held while sources are given to workers.
	assigning sync.Mutex
	// courier sends for the control plane, on that goroutine.
	courier struct {
		sync.Mutex
		worker
	}
	running sync.WaitGroup

	controlFrames, notices chan forward.Event
	shares                 noticeShares
	meters                 [originSlots]noticeMeters
	doubts                 chan struct{}
	// busyAt is roughly when a data frame last arrived, as a mono.Time.
	busyAt atomic.Int64
	// settledAt is the mono.Time up to which all doubts have been answered.
	settledAt atomic.Int64
}

// New starts workers that forward nothing until a table is published.
func New(stations *fdb.Table, workers int) (*Plane, error) {
	p := &Plane{
		stations: stations, doubts: make(chan struct{}, 1),
		controlFrames: make(chan forward.Event, controlBacklog), notices: make(chan forward.Event, noticeBacklog),
	}
	p.table.Store(&forward.Table{})
	p.courier.plane = p
	p.courier.pieceID = rand.Uint32()
	p.courier.serial = rand.Uint32()
	for range workers {
		w, err := newWorker(p)
		if err != nil {
			p.Close()
			return nil, fmt.Errorf("start a worker: %w", err)
		}
		p.workers = append(p.workers, w)
		p.running.Go(w.run)
	}
	return p, nil
}

// Close removes every port and stops the workers.
func (p *Plane) Close() {
	for id := range forward.PortID(forward.MaxPorts) {
		p.Remove(id)
	}
	for _, w := range p.workers {
		w.do(func() { w.stopped = true })
	}
	p.running.Wait()
	for _, w := range p.workers {
		w.sleeper.close()
	}
}

// Publish replaces the table. Frames that wait for a port whose use has changed do not leave by it.
func (p *Plane) Publish(table *forward.Table) {
	p.publishing.Lock()
	defer p.publishing.Unlock()
	old := p.table.Swap(table)
	if c := p.cache.loaded.Load(); c != nil {
		c.Publish(table)
	}
	for id := range forward.PortID(max(len(old.Ports), len(table.Ports))) {
		if out := p.ports[id].Load(); out != nil {
			was, is := old.Port(id).Mode, table.Port(id).Mode
			closed := was != is && (!was.Wraps() || !is.Wraps())
			out.egress.configure(table.Port(id).Rate, closed)
			if closed && table.Port(id).Carrier {
				out.purgeCached()
			}
		}
	}
}

// Retune follows a change of a port's speed, its queueing discipline or its use of the cache.
func (p *Plane) Retune(id forward.PortID, tuning netdev.Tuning) {
	if out := p.ports[id].Load(); out != nil {
		out.egress.sender.tune(tuning)
		out.rankControl(tuning.OwnQdisc)
		out.followTuning(tuning)
	}
}

// Send transmits a control frame, ahead of any data that waits.
func (p *Plane) Send(frame forward.ControlFrame) {
	if out := p.ports[frame.Port].Load(); out != nil {
		out.sendControl(frame)
	}
}

// Release sends frames that the control plane has held, in order.
func (p *Plane) Release(frames []forward.Outgoing) {
	p.courier.Lock()
	defer p.courier.Unlock()
	w := &p.courier.worker
	w.table = p.table.Load()
	w.arrival = forward.Arrival{Now: mono.Now()}
	for i := range frames {
		if w.table.Release(&frames[i], &w.verdict); w.verdict.Drop != forward.NoDrop {
			p.CountDrop(frames[i].Device, w.verdict.Drop)
		}
		w.emit()
	}
	w.flush()
}

// ControlFrames yields BPDUs and link messages.
func (p *Plane) ControlFrames() <-chan forward.Event { return p.controlFrames }

// Notices yields what workers saw in data frames that the control plane must know.
func (p *Plane) Notices() <-chan forward.Event { return p.notices }

// busyTime is how long after a data frame the plane counts as busy.
const busyTime = 2 * time.Second

// Busy reports whether data frames are flowing.
func (p *Plane) Busy() bool {
	c := p.cache.active.Load()
	return c != nil && c.Entries() > 0 || mono.Now().Sub(mono.Time(p.busyAt.Load())) < busyTime
}

func (p *Plane) noteBusy(now mono.Time) {
	if now.Sub(mono.Time(p.busyAt.Load())) > busyTime/2 {
		p.busyAt.Store(int64(now))
		p.doubt()
	}
}

// Doubts signals that a port's carrier may not be what the kernel last reported,
// and also that the plane has become busy.
func (p *Plane) Doubts() <-chan struct{} { return p.doubts }

// SettleDoubts says that the table shows what the drivers answered when they were asked.
func (p *Plane) SettleDoubts(asked mono.Time) { p.settledAt.Store(int64(asked)) }

func (p *Plane) doubt() {
	select {
	case p.doubts <- struct{}{}:
	default:
	}
}

// CountDrop records a frame that the control plane refused.
func (p *Plane) CountDrop(id forward.PortID, reason forward.Reason) {
	if id == forward.NoPort {
		return // a probe, which reports its own fate
	}
	if in := p.ports[id].Load(); in != nil {
		in.drop(reason, 1)
	}
}

// LastHeard is when a port last received a valid wrapped or aliased frame.
func (p *Plane) LastHeard(id forward.PortID) mono.Time {
	heard := mono.Time(p.heard[id].Load())
	if record := p.ports[id].Load().cacheRecord(); record != nil {
		return max(heard, record.LastHeard())
	}
	return heard
}

// Counters returns a port's figures.
func (p *Plane) Counters(id forward.PortID) counters.Port {
	if of := p.ports[id].Load(); of != nil {
		return of.snapshot()
	}
	return counters.Port{}
}

// Refused counts the frames that a port has dropped for their VLAN, without multicast chatter, and gives that of the last.
func (p *Plane) Refused(id forward.PortID) (frames uint64, last ether.VLAN) {
	if of := p.ports[id].Load(); of != nil {
		return of.refused.Load(), ether.VLAN(of.refusedVLAN.Load())
	}
	return 0, 0
}

// Fallbacks says what a port has to do without, and why.
func (p *Plane) Fallbacks(id forward.PortID) fallback.Causes {
	if of := p.ports[id].Load(); of != nil {
		return of.fallbacks.Causes()
	}
	return fallback.Causes{}
}

// Table returns the table in force.
func (p *Plane) Table() *forward.Table { return p.table.Load() }
