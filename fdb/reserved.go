package fdb

import "slices"

// Reservation keeps some addresses at one location, in many VLANs. Unlike a pinned
// station, such an address takes an entry only where it is in use, and that entry ages.
type Reservation struct {
	// Addresses are compared one by one, so there should be few.
	Addresses []uint64
	At        Location
	// InVLAN says where the addresses are kept. It must not use the table.
	InVLAN func(vlan uint16) bool
}

func (r *Reservation) covers(key Key) bool {
	return slices.Contains(r.Addresses, key.Address()) && r.InVLAN(key.VLAN())
}

// forbids reports whether a station may not be at a location. It may be away.
func (r *Reservation) forbids(key Key, at Location) bool {
	return at != r.At && !at.IsAway() && r.covers(key)
}

// Reserve replaces the table's one reservation. A station that it covers is recorded
// at the reserved location wherever it is heard, unless it is pinned.
func (t *Table) Reserve(r Reservation) {
	t.mu.Lock()
	t.reserved = r
	t.mu.Unlock()
	t.sweep(func(i index, station Station) {
		if !station.Location.IsStatic() && t.reserved.forbids(station.Key, station.Location) {
			t.put(i, station.Key, t.reserved.At, station.Seen)
		}
	})
}
