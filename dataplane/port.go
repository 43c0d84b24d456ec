package dataplane

import (
	"fmt"
	"os"
	"sync"
	"time"

	"bridged/dataplane/internal/egress"
	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/receive"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// purgePatience is how long a new table waits for the kernel to empty a closed port's queues.
const purgePatience = 5 * time.Millisecond

// port is an open interface: its way in, its way out, and the counters and capture that both use.
type port struct {
	*pipeline.Port
	receiver *receive.Receiver
	egress   *egress.Port
	// The local port has a tap, and any other a qdisc.
	tap   *os.File
	qdisc netdev.Qdisc

	stopEgress chan struct{}
	running    sync.WaitGroup
}

// Add opens a port. Calls for different ports may run at the same time, as may those of Reopen and Remove.
func (p *Plane) Add(id forward.PortID, on netdev.Attachment) (err error) {
	added := &port{Port: p.shared.NewPort(id), tap: on.Tap, qdisc: on.Qdisc, stopEgress: make(chan struct{})}
	added.egress, err = egress.Open(p.shared.EgressConfig(added.Port), on)
	if err == nil {
		config := receive.Config{Shared: p.shared, Workers: p.workers, Injector: p.injector, ControlFrames: p.controlFrames, Cache: &p.cache, Background: &p.background}
		added.receiver, err = receive.Open(config, added.Port, on)
	}
	if err != nil {
		added.close()
		return fmt.Errorf("open %s: %w", on.Name, err)
	}
	added.running.Go(func() { added.egress.Run(added.stopEgress) })
	p.shared.Egress[id].Store(added.egress)
	p.ports[id].Store(added)
	return nil
}

// Remove closes a port, once no worker can touch it any more.
func (p *Plane) Remove(id forward.PortID) {
	removed := p.ports[id].Swap(nil)
	if removed == nil {
		return
	}
	p.shared.Egress[id].Store(nil)
	removed.receiver.Close()
	p.workers.Forget(id)
	p.injector.Forget(id)
	close(removed.stopEgress)
	removed.running.Wait()
	p.background.Go(removed.close)
}

func (p *port) close() {
	if p.tap != nil {
		_ = p.tap.Close() // nothing is buffered that could be lost
	} else if p.egress != nil {
		p.egress.NIC.Close()
	}
}

// Reopen gives a NIC's port new sockets to receive on. Its queues and counters go on.
func (p *Plane) Reopen(id forward.PortID, on netdev.Attachment) error {
	open := p.ports[id].Load()
	if open == nil {
		return receive.ErrRemoved
	}
	if err := open.receiver.Reopen(on); err != nil {
		return fmt.Errorf("open %s again: %w", on.Name, err)
	}
	return nil
}

// Retune follows a change of a port's speed, its qdisc or its use of the cache.
func (p *Plane) Retune(id forward.PortID, tuning netdev.Tuning) {
	if open := p.ports[id].Load(); open != nil {
		if open.egress.NIC != nil {
			open.egress.NIC.Tune(tuning)
		}
		open.receiver.Filters.Tune(tuning)
	}
}

// RxState tells whether a NIC's frames reach its port. It takes the number
// of frames that the port's finisher has lost since the last call.
func (p *Plane) RxState(id forward.PortID, finisherDrops uint64) netdev.RxState {
	if open := p.ports[id].Load(); open != nil {
		return open.receiver.Look(finisherDrops)
	}
	return netdev.RxState{}
}

// Rehook lets a port whose tc program was out of action have hits again.
func (p *Plane) Rehook(id forward.PortID) {
	if record := p.cacheRecord(id); record != nil {
		record.Rehook()
	}
}

// Capture copies a port's frames until stop is called. Frames that bypass the
// qdisc are invisible to tcpdump, so this is the way to see them.
func (p *Plane) Capture(id forward.PortID) (c *netdev.Capture, stop func(), err error) {
	if open := p.ports[id].Load(); open != nil {
		return open.receiver.Filters.Capture()
	}
	return nil, nil, receive.ErrRemoved
}

// follow takes the port's entries in the last table and in the new one.
func (p *port) follow(was, is *forward.Port) {
	hasClosed := was.Mode != is.Mode && (!was.Mode.Wraps() || !is.Mode.Wraps())
	p.egress.Configure(is.Rate, hasClosed)
	if hasClosed && is.Carrier {
		p.purgeCached()
	}
}

// purgeCached drops the cached frames that wait in the kernel for a port that has closed. The
// kernel's lock may be held for long by some driver, and hellos cannot wait for that.
func (p *port) purgeCached() {
	record := p.CacheRecord()
	if record == nil || p.egress.NIC == nil || !p.egress.NIC.HasOwnQdisc() || mono.Now().Sub(record.LastSent()) > forward.MaxTransit {
		return
	}
	done := make(chan struct{})
	go func() {
		p.qdisc.Purge()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(purgePatience):
	}
}
