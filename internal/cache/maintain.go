package cache

import (
	"context"
	"time"

	"bridged/internal/base/mono"
)

const (
	// maturesAfter is how long wrapped frames may follow a conversation's first aliased one.
	maturesAfter = 100 * time.Millisecond
	// longestWait is how long a new entry waits for a daemon that never catches up with its port, unless that overflows.
	longestWait = 3 * time.Second
	tick        = 100 * time.Millisecond
	// sweepTicks lie between two sweeps. Stations age in whole seconds.
	sweepTicks = 5
	// sweepChunk bounds how long a sweep keeps a new table waiting.
	sweepChunk = 512
	// An entry without frames ends after idleTime, or sooner if others want its room.
	idleTime      = 5 * time.Second
	shortIdleTime = time.Second
)

// Run looks after the entries until ctx ends. It sleeps while there are none.
func (c *Cache) Run(ctx context.Context) {
	for ticks := 1; ; ticks++ {
		var next <-chan time.Time
		if c.maintain(mono.Now()) {
			next = time.After(tick)
		}
		select {
		case <-ctx.Done():
			return
		case <-c.filled:
		case <-next:
		}
		if ticks%sweepTicks == 0 {
			c.Sweep()
		}
	}
}

// maintain follows the newest entries and the dead ones, and reports whether any are left at all.
func (c *Cache) maintain(now mono.Time) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.waiting) > 0 && now.Sub(c.waiting[0].madeAt) >= maturesAfter {
		if e := c.waiting[0]; c.entries[e.number] == e {
			c.tables.SetMature(e.number)
		}
		c.waiting[0] = nil
		c.waiting = c.waiting[1:]
	}
	c.recycle(now)
	return c.Entries() > 0 || len(c.dead) > 0
}

// Sweep brings all counts up to date, keeps the stations that have sent from ageing, and ends idle entries.
func (c *Cache) Sweep() {
	for first, more := 0, true; more; first += sweepChunk {
		more = c.sweepFrom(first)
	}
}

func (c *Cache) sweepFrom(first int) (more bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now, longest := mono.Now(), idleTime
	if c.shares.isNearlyFull.Load() {
		longest = shortIdleTime
	}
	end := min(first+sweepChunk, len(c.entries))
	for _, e := range c.entries[first:end] {
		if e == nil {
			continue
		}
		c.gather(e)
		if !c.tables.IsLive(e.number) && e.hasWaitedEnough(now) {
			c.tables.SetLive(e.number)
		}
		if e.wasUsed {
			c.noteUse(e, now)
		} else if now.Sub(e.activeAt) >= longest {
			c.evict(e)
		}
	}
	return end < len(c.entries)
}

func (e *entry) hasWaitedEnough(now mono.Time) bool {
	return now.Sub(e.madeAt) >= longestWait || mono.Time(e.from.overflowedAt.Load()) > e.madeAt
}

func (c *Cache) noteUse(e *entry, now mono.Time) {
	e.wasUsed = false
	e.activeAt = now
	if e.source != 0 {
		c.stations.Refresh(e.source, now.Seconds())
	}
}
