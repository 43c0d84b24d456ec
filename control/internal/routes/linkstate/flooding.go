package linkstate

import (
	"cmp"
	"maps"
	"slices"

	"bridged/internal/frame/wire"
)

// version counts the changes of an advert in this database.
type version uint32

const (
	noVersion version = iota
	// olderVersion stands for any that has been replaced.
	olderVersion
	firstVersion
)

func (v version) next() version { return max(v+1, firstVersion) }

// Neighbor is the protocol's state on one core link.
type Neighbor struct {
	// has is, for each slot, the newest that the neighbour is known to hold.
	has []version
	// dropped is what this bridge has aged out and not yet said so.
	dropped []wire.AdvertKey
	// refused is what the neighbour has sent while there was no room.
	refused map[place]bool
}

// Overfull reports whether link state from the neighbour is missing for lack of room.
func (n *Neighbor) Overfull() bool { return len(n.refused) > 0 }

func (n *Neighbor) refuse(key wire.AdvertKey) {
	if n.refused == nil {
		n.refused = map[place]bool{}
	}
	if len(n.refused) < MaxAdverts {
		n.refused[placeOf(key)] = true
	}
}

// askAgain says that what was refused has aged out, upon which the neighbour sends it again.
func (n *Neighbor) askAgain() {
	for _, p := range slices.Sorted(maps.Keys(n.refused)) {
		n.dropped = append(n.dropped, wire.AdvertKey{Origin: p.origin(), Part: p.part()})
	}
	n.refused = nil
}

func (n *Neighbor) held(slot uint16) version {
	if int(slot) < len(n.has) {
		return n.has[slot]
	}
	return noVersion
}

func (n *Neighbor) hold(slot uint16, v version) {
	for int(slot) >= len(n.has) {
		n.has = append(n.has, noVersion)
	}
	n.has[slot] = v
}

// compare is positive if a is the newer. It breaks a tie by content, so that a clash after a restart reaches the origin.
func compare(a, b *wire.Advert) int {
	if a.Sequence != b.Sequence {
		return cmp.Compare(int64(a.Sequence-b.Sequence), 0)
	}
	return cmp.Compare(a.Body, b.Body)
}

// Receive applies a neighbour's update, and reports whether everything fitted.
func (d *Database) Receive(from *Neighbor, records *wire.Records) (fitted bool) {
	for _, key := range records.AdvertsGone {
		delete(from.refused, placeOf(key))
		if e := d.find(key); e != nil {
			from.hold(e.slot, noVersion)
		}
	}
	fitted = true
	for i := range records.Adverts {
		advert := &records.Adverts[i]
		switch e := d.take(advert); {
		case e == nil:
			from.refuse(advert.AdvertKey)
			fitted = false
		case d.records[e.slot].Advert == *advert:
			from.hold(e.slot, e.version)
		case from.held(e.slot) == noVersion:
			from.hold(e.slot, olderVersion)
		}
	}
	return fitted
}

// take keeps an advert if it is news. It returns the entry of its key, or nil if there is no room.
func (d *Database) take(advert *wire.Advert) *entry {
	switch e := d.find(advert.AdvertKey); {
	case e != nil && compare(advert, &d.records[e.slot].Advert) <= 0:
		return e
	case advert.Origin == d.self:
		return d.outbid(advert)
	case e == nil && d.isFull():
		return nil
	default:
		content, _ := advert.Content() // checked when the update was parsed
		return d.put(*advert, content)
	}
}

// Tell adds to records the members' link state that a neighbour lacks. On a new
// link that is all of it.
func (d *Database) Tell(to *Neighbor, records *wire.Records) {
	records.AdvertsGone = to.dropped
	to.dropped = nil
	for i := range d.entries {
		if e := &d.entries[i]; e.isMember && to.held(e.slot) != e.version {
			records.Adverts = append(records.Adverts, d.records[e.slot].Advert)
			to.hold(e.slot, e.version)
		}
	}
}
