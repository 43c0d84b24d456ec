// Package fdb is the filtering database: where each station was last heard.
//
// Looking a station up, and hearing it again where it was, take no lock and
// allocate nothing. Only changes are serialised. A full table evicts from the
// location that holds the most stations, so one port cannot push out the others.
package fdb

import (
	"math/bits"
	"math/rand/v2"
	"sync"
	"sync/atomic"
)

// index is a position in Table.entries. Zero is none.
type index = uint32

// entry is read without the lock, so every field that readers touch is atomic.
type entry struct {
	key      atomic.Uint64
	location atomic.Uint64
	seen     atomic.Uint32
	next     atomic.Uint32 // in its bucket
	// older and newer form the ring of its location's stations.
	older, newer index
}

// Table is a filtering database of fixed capacity, safe for concurrent use.
type Table struct {
	buckets    []atomic.Uint32
	entries    []entry
	multiplier uint64 // random, so that nobody can choose addresses that collide
	shift      uint8
	// removals tells a reader that an entry may have been reused under it.
	removals atomic.Uint64

	mu        sync.Mutex
	used      index // entries above it have never been touched
	free      []index
	holders   holders
	evictions uint64
	watcher   func(Key)
	reserved  Reservation
	// inVLAN counts the stations of each VLAN.
	inVLAN [1 << 12]uint32
}

// New returns a table with room for capacity stations, at least one.
func New(capacity int) *Table {
	capacity = max(capacity, 1)
	order := bits.Len(uint(capacity))
	return &Table{
		buckets:    make([]atomic.Uint32, 1<<order),
		entries:    make([]entry, capacity+1),
		multiplier: rand.Uint64() | 1,
		shift:      uint8(64 - order),
		holders:    holders{at: map[Location]*holder{}},
	}
}

func (t *Table) bucket(key Key) *atomic.Uint32 {
	high, low := bits.Mul64(uint64(key), t.multiplier)
	return &t.buckets[(high^low)*0x9e3779b97f4a7c15>>(t.shift&63)]
}

func (t *Table) find(key Key) (index, Location) {
	for {
		removals := t.removals.Load()
		for i := t.bucket(key).Load(); i != 0; i = t.entries[i].next.Load() {
			if e := &t.entries[i]; Key(e.key.Load()) == key {
				location := Location(e.location.Load())
				if t.removals.Load() == removals {
					return i, location
				}
				break
			}
		}
		if t.removals.Load() == removals {
			return 0, 0
		}
	}
}

// Lookup returns where a station is.
func (t *Table) Lookup(key Key) (Location, bool) {
	i, location := t.find(key)
	return location, i != 0
}

// Station returns a station's whole entry.
func (t *Table) Station(key Key) (Station, bool) {
	i, location := t.find(key)
	return Station{Key: key, Location: location, Seen: t.entries[i].seen.Load()}, i != 0
}

// Outcome is what hearing a station has done. It is zero if the station was already there.
type Outcome struct {
	// Before is where the station was, if WasKnown.
	Before   Location
	WasKnown bool
	// Changed is set if it was added or moved. One that is pinned, reserved elsewhere or away is neither.
	Changed   bool
	OverLimit bool
}

// Learn records that a station was heard at a location at the time now, in
// seconds. A limit above zero caps the stations at that location.
func (t *Table) Learn(key Key, at Location, now uint32, limit int) Outcome {
	if i, known := t.find(key); i != 0 {
		if known&^static == at {
			if seen := &t.entries[i].seen; seen.Load() != now {
				seen.Store(now)
			}
			return Outcome{}
		}
		if known&(static|away) != 0 {
			return Outcome{Before: known, WasKnown: true}
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	i, known := t.find(key)
	outcome := Outcome{Before: known, WasKnown: i != 0}
	switch {
	case i != 0 && (known == at || known&(static|away) != 0):
	case t.reserved.forbids(key, at):
		if i == 0 {
			t.put(i, key, t.reserved.At, now)
		}
		outcome = Outcome{Before: t.reserved.At, WasKnown: true}
	case limit > 0 && t.holders.count(at) >= limit:
		outcome.OverLimit = true
		if i != 0 {
			t.remove(i) // it has left the old place, and unknown is better than wrong
		}
	default:
		outcome.Changed = t.put(i, key, at, now)
	}
	return outcome
}

// Refresh records that a known station was heard at the time now, wherever it is. It takes no lock.
func (t *Table) Refresh(key Key, now uint32) {
	if i, _ := t.find(key); i != 0 && t.idle(i, now) > 0 {
		t.entries[i].seen.Store(now)
	}
}

// Watch has a function called for each station that has just been moved or removed, before the
// call that did so returns. It may look stations up, but not change them. It replaces the one before.
func (t *Table) Watch(watcher func(Key)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.watcher = watcher
}

func (t *Table) tell(key Key) {
	if t.watcher != nil {
		t.watcher(key)
	}
}

// Place puts a station at a location, unless it is pinned, or reserved for another.
func (t *Table) Place(key Key, at Location, now uint32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.reserved.forbids(key, at) {
		at = t.reserved.At
	}
	if i, known := t.find(key); !known.IsStatic() {
		t.put(i, key, at, now)
	}
}

// Relocate moves all learned stations from one location to another.
func (t *Table) Relocate(from, to Location) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for held := t.holders.at[from]; from != to && held != nil && held.stations > 0; {
		t.put(held.oldest, 0, to, t.entries[held.oldest].seen.Load())
	}
}

// Pin fixes a station at a location: it is never aged, flushed, moved or
// evicted. It fails only when the table is full of pinned stations.
func (t *Table) Pin(key Key, at Location) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	i, _ := t.find(key)
	return t.put(i, key, at|static, 0)
}

// Remove deletes a station, pinned or not, if it is recorded at a location that match accepts.
// One that is where it is reserved stays.
func (t *Table) Remove(key Key, match func(Location) bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	i, location := t.find(key)
	isReserved := location == t.reserved.At && t.reserved.covers(key)
	if i != 0 && !isReserved && match(location) {
		t.remove(i)
	}
}

// put moves entry i, or adds one if i is zero.
func (t *Table) put(i index, key Key, at Location, now uint32) bool {
	isNew := i == 0
	if isNew {
		i = t.allocate(now)
	} else {
		t.leave(i)
	}
	if i == 0 {
		return false
	}
	e := &t.entries[i]
	before := Location(e.location.Swap(uint64(at)))
	e.seen.Store(now)
	t.join(i)
	if isNew {
		bucket := t.bucket(key)
		e.next.Store(bucket.Load())
		e.key.Store(uint64(key))
		bucket.Store(i)
		t.inVLAN[key.VLAN()]++
	} else if before != at {
		t.tell(Key(e.key.Load()))
	}
	return true
}

func (t *Table) allocate(now uint32) index {
	if len(t.free) == 0 {
		if int(t.used) < len(t.entries)-1 {
			t.used++
			return t.used
		}
		if !t.evict(now) {
			return 0
		}
	}
	i := t.free[len(t.free)-1]
	t.free = t.free[:len(t.free)-1]
	return i
}

func (t *Table) remove(i index) {
	e := &t.entries[i]
	link := t.bucket(Key(e.key.Load()))
	for link.Load() != i {
		link = &t.entries[link.Load()].next
	}
	link.Store(e.next.Load())
	t.removals.Add(1)
	t.leave(i)
	key := Key(e.key.Swap(0))
	t.inVLAN[key.VLAN()]--
	t.free = append(t.free, i)
	t.tell(key)
}
