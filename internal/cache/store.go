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
	ties             [len(subjects{})]tie
}

// subject is a station or an alias on which entries rest.
type subject struct {
	station fdb.Key
	alias   *alias.Alias
}

type subjects [4]subject

func (p *plan) subjects() subjects {
	return subjects{{station: p.source}, {station: p.destination}, {alias: p.taken}, {alias: p.given}}
}

// tie is a link in the list of a subject's entries.
type tie struct {
	entry          *entry
	previous, next *tie
}

// store holds the entries. Cache.mu guards it.
type store struct {
	// entries is indexed by number, and as long as the highest that was ever used needs.
	entries []*entry
	ties    map[subject]*tie
	// waiting are not mature yet. dead are in the order of their ends, and give their numbers to free.
	waiting, dead []*entry
	free          []kernel.Number
}

func newStore() store { return store{entries: []*entry{nil}, ties: map[subject]*tie{}} }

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
	for i, of := range e.subjects() {
		if of != (subject{}) {
			c.tie(&e.ties[i], e, of)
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

func (s *store) tie(t *tie, e *entry, of subject) {
	*t = tie{entry: e, next: s.ties[of]}
	if t.next != nil {
		t.next.previous = t
	}
	s.ties[of] = t
}

func (s *store) untie(t *tie, of subject) {
	if t.next != nil {
		t.next.previous = t.previous
	}
	switch {
	case t.previous != nil:
		t.previous.next = t.next
	case t.next != nil:
		s.ties[of] = t.next
	default:
		delete(s.ties, of)
	}
	*t = tie{}
}

func (c *Cache) evict(e *entry) {
	c.tables.Remove(&e.key)
	c.entries[e.number] = nil
	c.size.Add(-1)
	c.shares.remove(e.from.id)
	for i, of := range e.subjects() {
		if of != (subject{}) {
			c.untie(&e.ties[i], of)
		}
	}
	c.gather(e)
	e.activeAt = mono.Now()
	c.dead = append(c.dead, e)
}

func (c *Cache) evictWhere(isStale func(*entry) bool) {
	for _, e := range c.entries {
		if e != nil && isStale(e) {
			c.evict(e)
		}
	}
}

// bury frees the numbers that have rested.
func (c *Cache) bury(now mono.Time) {
	for len(c.dead) > 0 && now.Sub(c.dead[0].activeAt) >= quarantine {
		c.gather(c.dead[0])
		c.free = append(c.free, c.dead[0].number)
		c.dead[0] = nil
		c.dead = c.dead[1:]
		c.isFull.Store(false)
		c.shares.isCrowded.Store(c.unused() <= spareEntries)
	}
}
