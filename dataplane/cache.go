package dataplane

import (
	"sync/atomic"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/cache"
	"bridged/internal/cache/kernel"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// purgePatience is how long a new table waits for the kernel to empty a closed port's queues.
const purgePatience = 5 * time.Millisecond

// caching is a plane's use of the kernel cache.
type caching struct {
	// loaded stays once it is set. active is the same, or nil while the cache is off.
	loaded, active atomic.Pointer[cache.Cache]
}

// UseCache has the kernel repeat verdicts, on the ports whose tuning allows it, or with nil stops that. There is only ever one cache.
func (p *Plane) UseCache(c *cache.Cache) {
	p.publishing.Lock()
	defer p.publishing.Unlock()
	if c != nil {
		c.Publish(p.table.Load())
		p.cache.loaded.Store(c)
	}
	p.cache.active.Store(c)
}

// Rehook lets a port whose tc program was out of action have hits again.
func (p *Plane) Rehook(id forward.PortID) {
	if record := p.ports[id].Load().cacheRecord(); record != nil {
		record.Rehook()
	}
}

// CacheFigures adds up the hits and the misses.
func (p *Plane) CacheFigures() (figures counters.Cache) {
	figures.Misses = map[string]uint64{}
	for miss := cache.New; miss < cache.Misses; miss++ {
		for _, w := range p.workers {
			figures.Misses[miss.String()] += w.misses.totals[miss].Load()
		}
	}
	if c := p.cache.loaded.Load(); c != nil {
		figures.Entries = c.Entries()
		figures.Hits, _ = c.Totals()
	}
	return figures
}

// CachePort describes a port's use of the cache, but for its name.
func (p *Plane) CachePort(id forward.PortID) (row counters.CachePort) {
	of := p.ports[id].Load()
	if of == nil {
		return row
	}
	cached := of.cached.Load()
	if cached == nil {
		row.NotReceived = "the kernel's table has no place for it"
		row.NotSent = row.NotReceived
		return row
	}
	received, sent := cached.Traffic()
	arriving, leaving := cached.Obstacles()
	return counters.CachePort{Received: received.Frames, Sent: sent.Frames, NotReceived: string(arriving), NotSent: string(leaving)}
}

// cacheRecord is nil unless there is a port, and that has had the cache.
func (p *port) cacheRecord() *kernel.Port {
	if p == nil {
		return nil
	}
	if cached := p.cached.Load(); cached != nil {
		return cached.Record()
	}
	return nil
}

// purgeCached drops the cached frames that wait in the kernel for a port that has closed. The
// kernel's lock may be held for long by some driver, and hellos cannot wait for that.
func (p *port) purgeCached() {
	record := p.cacheRecord()
	if record == nil || !p.isRanked.Load() || mono.Now().Sub(record.LastSent()) > maxWait {
		return
	}
	done := make(chan struct{})
	go func() {
		p.queues.Purge()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(purgePatience):
	}
}

// addKernelsCounts adds what no worker has seen.
func (p *port) addKernelsCounts(c *counters.Port, drops *[forward.Reasons]uint64) {
	cached := p.cached.Load()
	if cached == nil {
		return
	}
	received, sent := cached.Traffic()
	c.Received.Add(received)
	c.Sent.Add(sent)
	missed, failed := cached.Record().Losses()
	drops[forward.Deaf] += missed
	drops[forward.SendError] += failed
	_, overruns := cached.Record().ControlFrames()
	drops[forward.ControlOverrun] += overruns
	if p.queues == nil {
		return
	}
	figures := p.queues.Figures()
	for _, band := range figures.Bands {
		drops[forward.QueueFull] += band.Overflows
		drops[forward.PortClosed] += band.Purged
		drops[forward.QueueStale] += band.Stale
	}
	var overflows uint64
	for pcp := range ether.PCP(ether.Priorities) {
		band := figures.Bands[netdev.BandOf(pcp)]
		c.Queues[pcp].Frames += band.Frames
		c.Queues[pcp].Bytes += band.Bytes
		c.Queues[pcp].Drops += band.Overflows + band.Purged + band.Stale
		overflows += band.Overflows
	}
	c.Sent = p.egress.pushedOut.deduct(c.Sent, cached.Unsent(), overflows)
}

func (from *source) isTap() bool { return from.kind == finisherSource || from.kind == localSource }

// tapMark is taken before a batch.
func (from *source) tapMark() kernel.TapMark {
	if record := from.port.cacheRecord(); record != nil && from.isTap() {
		return record.TapMark()
	}
	return 0
}

// noteServed follows a batch, so that a new entry knows when its hits can overtake no frame.
func (from *source) noteServed(frames int, mark kernel.TapMark) {
	switch record := from.port.cacheRecord(); {
	case record == nil:
	case !from.isTap():
		record.Served(frames)
	case frames == 0:
		record.TapIsEmpty(mark)
	}
}

// misses counts one worker's frames by the reason why they were no hits.
type misses struct {
	totals [cache.Misses]atomic.Uint64
	run
}

// offer tells the cache of the frame that has just been carried out.
func (w *worker) offer() {
	if w.cache != nil {
		miss := w.cache.Offer(w.table, &w.arrival, &w.verdict, w.leftAliased)
		w.misses.add(&w.misses.totals[miss])
	}
}
