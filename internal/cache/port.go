package cache

import (
	"cmp"
	"sync/atomic"

	"bridged/internal/base/mono"
	"bridged/internal/cache/kernel"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Terms are what the cache must know of a port's interface.
type Terms struct {
	Caching netdev.Caching
	// OwnQdisc is set if it has the daemon's queueing discipline.
	OwnQdisc bool
	// Diverts is set if it has a finisher, which with TrustsUDP gets no UDP.
	Diverts, TrustsUDP bool
}

// Port is the cache's side of one.
type Port struct {
	cache   *Cache
	id      forward.PortID
	index   int
	isLocal bool
	record  *kernel.Port
	inbox   inbox
	// Workers read these without the lock.
	takesArriving, takesLeaving, isCaptured atomic.Bool
	// overflowedAt is a mono.Time.
	overflowedAt atomic.Int64

	// Cache.mu guards these.
	terms                  Terms
	received, sent, unsent counters.Traffic
}

// AddPort returns a port that caches nothing yet, or nil if the kernel's table has no place for its interface.
func (c *Cache) AddPort(id forward.PortID, index int, isLocal bool) *Port {
	c.mu.Lock()
	defer c.mu.Unlock()
	record := c.tables.AddPort(index)
	if record == nil {
		return nil
	}
	p := &Port{cache: c, id: id, index: index, isLocal: isLocal, record: record, inbox: inbox{bell: make(chan struct{}, 1)}}
	p.setFlags()
	c.byID[id].Store(p)
	c.indexing.Lock()
	defer c.indexing.Unlock()
	c.byIndex[index] = p
	return p
}

// Record is the kernel's.
func (p *Port) Record() *kernel.Port { return p.record }

// Overflowed says that the port's sockets have dropped frames.
func (p *Port) Overflowed(frames int) {
	p.record.Served(frames)
	p.overflowedAt.Store(int64(mono.Now()))
}

// Remove ends the port with its entries.
func (p *Port) Remove() {
	p.cache.mu.Lock()
	defer p.cache.mu.Unlock()
	p.cache.byID[p.id].Store(nil)
	p.evictAll()
	p.record.Remove()
	p.cache.indexing.Lock()
	defer p.cache.indexing.Unlock()
	delete(p.cache.byIndex, p.index)
}

// SetTerms takes effect before it returns.
func (p *Port) SetTerms(terms Terms) {
	p.cache.mu.Lock()
	defer p.cache.mu.Unlock()
	old := p.terms
	p.terms = terms
	p.takesArriving.Store(terms.Caching.TakesArriving())
	p.takesLeaving.Store(terms.Caching.TakesLeaving())
	if terms.Caching != old.Caching || terms.OwnQdisc != old.OwnQdisc {
		p.evictAll()
	}
	p.setFlags()
}

// SetCaptured leaves all of the port's frames to the daemon, or ends that.
func (p *Port) SetCaptured(isCaptured bool) {
	p.cache.mu.Lock()
	defer p.cache.mu.Unlock()
	p.isCaptured.Store(isCaptured)
	p.evictAll()
}

func (p *Port) evictAll() {
	for _, e := range p.cache.entries {
		if e != nil && (e.from == p || e.to == p) {
			p.cache.evict(e)
		}
	}
}

func (p *Port) setFlags() {
	var flags kernel.PortFlags
	set := func(flag kernel.PortFlags, holds bool) {
		if holds {
			flags |= flag
		}
	}
	set(kernel.Core, p.cache.table.Port(p.id).Core)
	set(kernel.Diverts, p.terms.Diverts)
	set(kernel.TrustsUDP, p.terms.TrustsUDP)
	p.record.SetFlags(flags)
}

// Traffic returns the port's cached frames, as of the last Sweep.
func (p *Port) Traffic() (received, sent counters.Traffic) {
	p.cache.mu.Lock()
	defer p.cache.mu.Unlock()
	return p.received, p.sent
}

// UncachedReasons says what keeps arriving and leaving frames out of the cache, if anything.
func (p *Port) UncachedReasons() (arriving, leaving netdev.UncachedReason) {
	p.cache.mu.Lock()
	defer p.cache.mu.Unlock()
	entry, caching := p.cache.table.Port(p.id), p.terms.Caching
	var both netdev.UncachedReason
	switch {
	case entry.Medium:
		both = "it is a shared medium"
	case entry.Mirrored:
		both = "it is mirrored"
	case p.isCaptured.Load():
		both = "it is being captured"
	}
	if entry.Rate != 0 {
		leaving = "it has a rate"
	}
	if p.record.IsUnhooked() {
		arriving = "something has kept a frame from the cache's filter"
	}
	return cmp.Or(both, caching.Arriving, arriving), cmp.Or(both, leaving, caching.Leaving)
}
