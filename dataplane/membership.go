package dataplane

import (
	"errors"
	"fmt"
	"slices"

	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Add opens a port. Calls for different ports may run at the same time, as may those of Reopen and Remove.
func (p *Plane) Add(id forward.PortID, on netdev.Attachment) error {
	added, err := openPort(p, id, on)
	if err != nil {
		return err
	}
	added.changing.Lock()
	defer added.changing.Unlock()
	p.ports[id].Store(added)
	p.assign(added.inlet)
	return nil
}

// Reopen gives a NIC's port new sockets to receive on. Its queues and counters go on.
func (p *Plane) Reopen(id forward.PortID, on netdev.Attachment) error {
	of := p.ports[id].Load()
	if of == nil {
		return errors.New("the port has just been removed")
	}
	fresh, err := openInlet(of, on)
	if err != nil {
		return fmt.Errorf("open %s again: %w", on.Name, err)
	}
	of.changing.Lock()
	defer of.changing.Unlock()
	old := of.inlet
	of.shut(old)
	if err := of.admit(fresh); err != nil {
		of.shut(fresh)
		p.running.Go(fresh.close)
		return errors.Join(fmt.Errorf("open %s again: %w", on.Name, err), of.admit(old))
	}
	of.countLosses()
	p.withdraw(old, (*worker).giveUp)
	if record := of.cacheRecord(); record != nil {
		record.ForgetSockets()
	}
	of.inlet = fresh
	p.assign(fresh)
	p.running.Go(old.close)
	return nil
}

// Remove closes a port, once no worker can touch it any more.
func (p *Plane) Remove(id forward.PortID) {
	removed := p.ports[id].Swap(nil)
	if removed == nil {
		return
	}
	removed.stopSifting()
	removed.changing.Lock()
	p.withdraw(removed.inlet, func(w *worker, from *source) { w.sleeper.remove(from) })
	removed.takeOver(removed.inlet)
	removed.inlet = &inlet{}
	removed.changing.Unlock()
	for _, w := range p.workers {
		w.do(func() { w.forget(removed) })
	}
	p.courier.Lock()
	p.courier.forget(removed)
	p.courier.Unlock()
	removed.stop()
	p.running.Go(removed.close)
}

// assign spreads sources over the idlest workers.
func (p *Plane) assign(in *inlet) {
	p.assigning.Lock()
	idlest := slices.SortedStableFunc(slices.Values(p.workers), func(a, b *worker) int { return a.load - b.load })
	for i, from := range in.sources() {
		from.worker = idlest[i%p.Fanout()]
		from.worker.load++
	}
	p.assigning.Unlock()
	for _, from := range in.sources() {
		from.worker.do(func() { from.worker.sleeper.add(from) })
	}
}

// withdraw has each source's worker let go of it.
func (p *Plane) withdraw(in *inlet, letGo func(*worker, *source)) {
	for _, from := range in.sources() {
		from.worker.do(func() { letGo(from.worker, from) })
		p.addLoad(from.worker, -1)
	}
}

func (p *Plane) addLoad(w *worker, sources int) {
	p.assigning.Lock()
	defer p.assigning.Unlock()
	w.load += sources
}
