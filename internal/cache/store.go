package cache

import (
	"time"

	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/cache/kernel"
)

// quarantine is how long the number of a dead entry rests. No program is at one frame for that long.
const quarantine = time.Second

// entry is the daemon's record of one in the kernel.
type entry struct {
	plan
	key    kernel.Key
	number kernel.Number
	// sent and unsent are the kernel's counts as far as they have been gathered.
	sent, unsent kernel.Meter
	// wasUsed is set if they have risen since the last sweep.
	wasUsed bool
	// activeAt is when it was made, last found in use, or evicted.
	madeAt, activeAt mono.Time
	links            [len(dependencies{})]link
}

// dependency is a station or an alias on which entries rest.
type dependency struct {
	station fdb.Key
	alias   *alias.Alias
}

type dependencies [4]dependency

func (p *plan) dependencies() dependencies {
	return dependencies{{station: p.source}, {station: p.destination}, {alias: p.incoming}, {alias: p.outgoing}}
}

// link is an element of the list of a dependency's entries.
type link struct {
	entry          *entry
	previous, next *link
}

// store holds the entries. Cache.mu guards it.
type store struct {
	// entries is indexed by number, and as long as the highest that was ever used needs.
	entries []*entry
	links   map[dependency]*link
	// waiting are not mature yet. dead are in the order of their ends, and give their numbers to free.
	waiting, dead []*entry
	free          []kernel.Number
}

func newStore() store { return store{entries: []*entry{nil}, links: map[dependency]*link{}} }

// unused counts the numbers that a new entry could have.
func (s *store) unused() int { return len(s.free) + Capacity + 1 - len(s.entries) }

func (c *Cache) add(key *kernel.Key, made *plan) bool {
	if !c.makeRoom(made.from.id) {
		return false
	}
	if len(c.free) == 0 {
		c.free = append(c.free, kernel.Number(len(c.entries)))
		c.entries = append(c.entries, nil)
	}
	last := len(c.free) - 1
	if !c.tables.Insert(c.free[last], key, &made.action) {
		return false
	}
	now := mono.Now()
	e := &entry{plan: *made, key: *key, number: c.free[last], madeAt: now, activeAt: now}
	c.free = c.free[:last]
	c.entries[e.number] = e
	c.shares.add(e.from.id)
	c.waiting = append(c.waiting, e)
	for i, of := range e.dependencies() {
		if of != (dependency{}) {
			c.link(&e.links[i], e, of)
		}
	}
	if c.size.Add(1) == 1 {
		select {
		case c.filled <- struct{}{}:
		default:
		}
	}
	return true
}

func (s *store) link(t *link, e *entry, of dependency) {
	*t = link{entry: e, next: s.links[of]}
	if t.next != nil {
		t.next.previous = t
	}
	s.links[of] = t
}

func (s *store) unlink(t *link, of dependency) {
	if t.next != nil {
		t.next.previous = t.previous
	}
	switch {
	case t.previous != nil:
		t.previous.next = t.next
	case t.next != nil:
		s.links[of] = t.next
	default:
		delete(s.links, of)
	}
	*t = link{}
}

func (c *Cache) evict(e *entry) {
	c.tables.Remove(&e.key)
	c.entries[e.number] = nil
	c.size.Add(-1)
	c.shares.remove(e.from.id)
	for i, of := range e.dependencies() {
		if of != (dependency{}) {
			c.unlink(&e.links[i], of)
		}
	}
	c.gather(e)
	e.activeAt = mono.Now()
	c.dead = append(c.dead, e)
}

// recycle frees the numbers that have rested.
func (c *Cache) recycle(now mono.Time) {
	for len(c.dead) > 0 && now.Sub(c.dead[0].activeAt) >= quarantine {
		c.gather(c.dead[0])
		c.free = append(c.free, c.dead[0].number)
		c.dead[0] = nil
		c.dead = c.dead[1:]
		c.isFull.Store(false)
		c.shares.isNearlyFull.Store(c.unused() <= spareEntries)
	}
}
