package cache

import (
	"bridged/internal/alias"
	"bridged/internal/cache/kernel"
	"bridged/internal/counters"
	"bridged/internal/frame/ether"
)

// overloadFrames between two looks at an alias are enough to overflow a NIC's ring, which then excuses losses.
const overloadFrames = 2500

func addTraffic(to *counters.Traffic, count kernel.Count, tag uint32) {
	to.Frames += count.Frames
	to.Bytes += count.Bytes
	if tag != 0 {
		to.Bytes += count.Frames * ether.TagLen
	}
}

// gather counts an entry's new hits wherever a worker would have.
func (c *Cache) gather(e *entry) {
	allSent, allUnsent := c.tables.Meters(e.number)
	if allSent == e.sent && allUnsent == e.unsent {
		return
	}
	sent, unsent := allSent.Since(e.sent), allUnsent.Since(e.unsent)
	e.sent = allSent
	e.unsent = allUnsent
	e.wasUsed = true
	hits := sent.Frames + unsent.Frames
	c.hits += hits
	c.forwarded[e.way][e.pcp] += hits
	addTraffic(&e.from.received, sent, e.key.Tag)
	addTraffic(&e.from.received, unsent, e.key.Tag)
	addTraffic(&e.to.sent, sent, e.action.Tag)
	addTraffic(&e.to.unsent, unsent, e.action.Tag)
	if e.outgoing != nil {
		e.outgoing.Count.Add(sent.Frames, sent.Weight)
	}
	if book := c.table.Port(e.to.id).Aliases; book != nil && unsent.Frames > 0 {
		book.Overflows.Add(1)
	}
	if e.incoming == nil {
		return
	}
	e.incoming.Count.Add(hits, sent.Weight+unsent.Weight)
	if book := c.table.Port(e.from.id).Aliases; book != nil && hits >= overloadFrames {
		book.RxOverloads.Add(1)
	}
}

// Gather is for package alias.
func (c *Cache) Gather(a *alias.Alias) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for t := c.links[dependency{alias: a}]; t != nil; t = t.next {
		c.gather(t.entry)
	}
}

// Unsent returns the port's cached frames that found their queue full, as of the last Sweep.
func (p *Port) Unsent() counters.Traffic {
	p.cache.mu.Lock()
	defer p.cache.mu.Unlock()
	return p.unsent
}

// Totals returns the hits, and the same by way and priority, as of the last Sweep.
func (c *Cache) Totals() (hits uint64, forwarded counters.Forwarded) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.hits, c.forwarded
}
