// Package linkstate floods each member's core links through the island, and
// builds from them the graph on which all members compute the same paths.
package linkstate

import (
	"cmp"
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// MaxAdverts limits the database.
	MaxAdverts = 4 * wire.MaxBridges
	// maxAbsence is how long the link state of a bridge is kept after it has left
	// the directory. Links are reliable, so that of a member needs no refresh.
	maxAbsence = time.Minute
)

// place is an advert's key as one number, which sorts by origin and then by part.
type place uint64

func placeOf(key wire.AdvertKey) place { return place(key.Origin)<<8 | place(key.Part) }

func (p place) origin() ether.Addr { return ether.Addr(p >> 8) }

func (p place) part() uint8 { return uint8(p) }

// entry is all that the passes over the database read of an advert.
type entry struct {
	place place
	// expires is Never while the origin is a member, and until the next Update.
	expires mono.Time
	version version
	// slot is the advert's position among the records, and in what a Neighbor holds.
	slot     uint16
	isMember bool
}

// record is replaced as a whole, so a Graph may point into its links.
type record struct {
	wire.Advert
	content wire.AdvertContent
}

// Database is the link state that one bridge holds.
type Database struct {
	self     ether.Addr
	sequence uint64

	entries   []entry // sorted by place
	records   []record
	freeSlots []uint16

	members []ether.Addr
	dueAt   mono.Time
	changed bool
}

// New returns an empty database. Sequence numbers start from boot, so that a
// restarted bridge usually outbids its former self at once.
func New(self ether.Addr, boot uint64) *Database {
	return &Database{self: self, sequence: boot, dueAt: mono.Never}
}

func (d *Database) search(key wire.AdvertKey) (int, bool) {
	return slices.BinarySearchFunc(d.entries, placeOf(key), func(e entry, p place) int { return cmp.Compare(e.place, p) })
}

// find returns nil, or an entry that is valid until the next is added.
func (d *Database) find(key wire.AdvertKey) *entry {
	if i, found := d.search(key); found {
		return &d.entries[i]
	}
	return nil
}

func (d *Database) content(key wire.AdvertKey) (content wire.AdvertContent, found bool) {
	if e := d.find(key); e != nil {
		return d.records[e.slot].content, true
	}
	return content, false
}

func (d *Database) isFull() bool { return len(d.entries) >= MaxAdverts }

func (d *Database) put(advert wire.Advert, content wire.AdvertContent) *entry {
	i, found := d.search(advert.AdvertKey)
	if !found {
		_, isMember := slices.BinarySearch(d.members, advert.Origin)
		added := entry{place: placeOf(advert.AdvertKey), expires: mono.Never, slot: d.takeSlot(), isMember: isMember}
		d.entries = slices.Insert(d.entries, i, added)
	}
	e := &d.entries[i]
	e.version = e.version.next()
	d.records[e.slot] = record{Advert: advert, content: content}
	d.changed = true
	return e
}

func (d *Database) takeSlot() uint16 {
	if last := len(d.freeSlots) - 1; last >= 0 {
		slot := d.freeSlots[last]
		d.freeSlots = d.freeSlots[:last]
		return slot
	}
	d.records = append(d.records, record{})
	return uint16(len(d.records) - 1)
}

func (d *Database) issue(key wire.AdvertKey, content wire.AdvertContent) *entry {
	d.sequence++
	return d.put(wire.Advert{AdvertKey: key, Sequence: d.sequence, Body: content.Body()}, content)
}

// outbid answers link state from an earlier run, which only a higher number replaces.
func (d *Database) outbid(former *wire.Advert) *entry {
	if int64(d.sequence-former.Sequence) < 0 {
		d.sequence = former.Sequence
	}
	content, _ := d.content(former.AdvertKey)
	return d.issue(former.AdvertKey, content)
}

// Update takes the sorted IDs of the island's members, ages out what belongs to
// others, and reports whether the graph may have changed since the last call.
// The neighbours must be all that there are.
func (d *Database) Update(now mono.Time, members []ether.Addr, neighbors []*Neighbor) bool {
	changed := d.changed || !slices.Equal(members, d.members)
	d.members = members
	d.changed = false
	d.dueAt = mono.Never
	kept := d.entries[:0]
	for _, e := range d.entries {
		for len(members) > 0 && members[0] < e.place.origin() {
			members = members[1:]
		}
		e.isMember = len(members) > 0 && members[0] == e.place.origin()
		if e.isMember {
			e.expires = mono.Never
		} else {
			e.expires = min(e.expires, now.Add(maxAbsence))
		}
		if now >= e.expires {
			d.drop(e.slot, neighbors)
			continue
		}
		d.dueAt = min(d.dueAt, e.expires)
		kept = append(kept, e)
	}
	d.entries = kept
	for _, n := range neighbors {
		if n.Overfull() && !d.isFull() {
			n.askAgain()
		}
	}
	return changed
}

func (d *Database) drop(slot uint16, neighbors []*Neighbor) {
	for _, n := range neighbors {
		if n.held(slot) != noVersion {
			n.hold(slot, noVersion)
			n.dropped = append(n.dropped, d.records[slot].AdvertKey)
		}
	}
	d.records[slot] = record{}
	d.freeSlots = append(d.freeSlots, slot)
}

// Uplinks lists those of the members, by ID and port. What it points to does not change.
func (d *Database) Uplinks() (all []*wire.AdvertUplink) {
	for _, e := range d.entries {
		uplinks := d.records[e.slot].content.Uplinks
		for i := range uplinks {
			if e.isMember && uplinks[i].Bridge.Address() == e.place.origin() {
				all = append(all, &uplinks[i])
			}
		}
	}
	return all
}

// Deadline is when Update next has something to age out.
func (d *Database) Deadline() mono.Time { return d.dueAt }
