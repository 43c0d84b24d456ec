package fdb

// sweepChunk bounds how long a sweep keeps learners waiting.
const sweepChunk = 4096

// Flush deletes the learned stations at every location that match accepts, and
// returns how many there were.
func (t *Table) Flush(match func(Location) bool) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	flushed := 0
	for at, held := range t.holders.at {
		if match(at) {
			flushed += held.stations
			for held.stations > 0 {
				t.remove(held.oldest)
			}
		}
	}
	return flushed
}

// Expire deletes the learned stations that have been silent for more than maxIdle seconds.
func (t *Table) Expire(now, maxIdle uint32) {
	t.sweep(func(i index, station Station) {
		if !station.Location.IsStatic() && int64(t.idle(i, now)) > int64(maxIdle) {
			t.remove(i)
		}
	})
}

// Stations lists the table in no particular order.
func (t *Table) Stations() []Station {
	stations := make([]Station, 0, t.Usage().Stations)
	t.sweep(func(_ index, station Station) { stations = append(stations, station) })
	return stations
}

func (t *Table) sweep(visit func(index, Station)) {
	for i, more := index(1), true; more; {
		t.mu.Lock()
		for end := min(i+sweepChunk, t.used+1); i < end; i++ {
			if e := &t.entries[i]; e.key.Load() != 0 {
				visit(i, Station{Key(e.key.Load()), Location(e.location.Load()), e.seen.Load()})
			}
		}
		more = i <= t.used
		t.mu.Unlock()
	}
}

// Usage says how full a table is.
type Usage struct {
	Stations, Capacity int
	// Evictions counts the stations that made room for others.
	Evictions uint64
}

// Usage returns the table's current figures.
func (t *Table) Usage() Usage {
	t.mu.Lock()
	defer t.mu.Unlock()
	return Usage{int(t.used) - len(t.free), len(t.entries) - 1, t.evictions}
}

// HasVLAN reports whether any station is in a VLAN.
func (t *Table) HasVLAN(vlan uint16) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return int(vlan) < len(t.inVLAN) && t.inVLAN[vlan] > 0
}
