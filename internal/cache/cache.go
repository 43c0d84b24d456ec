// Package cache has the kernel repeat the daemon's verdicts on unicast frames. An entry is
// made by a dry run of the one decision, and dies before whatever outdates it has returned.
package cache

import (
	"sync"
	"sync/atomic"

	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/cache/kernel"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Capacity is the most entries that there are.
const Capacity = kernel.Capacity

// maxDryRuns bounds the time that a new table waits. Further entries that it concerns are made anew.
const maxDryRuns = 4096

// Cache is safe for concurrent use.
type Cache struct {
	tables   *kernel.Tables
	stations *fdb.Table
	byID     [forward.MaxPorts]atomic.Pointer[Port]
	// forAliases is the cache itself.
	forAliases alias.Cache
	size       atomic.Int64
	isFull     atomic.Bool
	// filled wakes Run when the first entry has come.
	filled chan struct{}

	// indexing guards byIndex, apart from mu so that no sweep holds up a hello.
	indexing sync.Mutex
	byIndex  map[int]*Port
	reading  sync.WaitGroup

	// mu may be taken while the database is locked, so its holder only reads that.
	mu    sync.Mutex
	table *forward.Table
	stage stage
	store
	shares    shares
	hits      uint64
	forwarded counters.Forwarded
}

// Load returns an empty cache, or says why there can be none.
func Load(stations *fdb.Table, hasLocalPort bool) (*Cache, error) {
	tables, err := kernel.Load(hasLocalPort)
	if err != nil {
		return nil, err
	}
	c := &Cache{
		tables: tables, stations: stations, filled: make(chan struct{}, 1),
		byIndex: map[int]*Port{}, table: &forward.Table{}, store: newStore(),
	}
	c.reading.Go(func() { tables.ReadControl(c.dispatchControl) })
	c.forAliases = c
	stations.Watch(func(station fdb.Key) { c.evictAll(dependency{station: station}) })
	return c, nil
}

// Close makes the kernel stop.
func (c *Cache) Close() {
	c.tables.Close()
	c.reading.Wait()
}

// Programs are for the sockets and interfaces.
func (c *Cache) Programs() netdev.CachePrograms { return c.tables.Programs() }

// Entries is how many there are.
func (c *Cache) Entries() int { return int(c.size.Load()) }

// Publish ends the entries that do not hold under a new table, and then gives the others its lease.
func (c *Cache) Publish(table *forward.Table) {
	c.mu.Lock()
	defer c.mu.Unlock()
	old := c.table
	c.table = table
	if c.Entries() > 0 {
		c.review(table.ChangeFrom(old))
	}
	for id := range forward.PortID(max(len(table.Ports), len(old.Ports))) {
		if p := c.byID[id].Load(); p != nil && table.Port(id).Core != old.Port(id).Core {
			p.setFlags()
		}
	}
	c.tables.SetPathSets(table.PathSets)
	c.tables.SetLease(table.Expires)
}

func (c *Cache) review(change forward.Change) {
	if change.IsNone() {
		return
	}
	dryRuns := 0
	for _, e := range c.entries {
		if e == nil || !change.Concerns(e.from.id, e.to.id) {
			continue
		}
		dryRuns++
		if dryRuns > maxDryRuns || !c.holds(e) {
			c.evict(e)
		}
	}
}

func (c *Cache) holds(e *entry) bool {
	fresh, miss := c.dryRun(&e.key, e.from)
	return miss == noMiss && fresh == e.plan
}

// Evict is for package alias.
func (c *Cache) Evict(a *alias.Alias) { c.evictAll(dependency{alias: a}) }

func (c *Cache) evictAll(of dependency) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.links[of] != nil {
		c.evict(c.links[of].entry)
	}
}
