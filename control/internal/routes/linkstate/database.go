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

type entry struct {
	wire.Advert
	content wire.AdvertContent
	// expires is Never while the origin is a member.
	expires mono.Time
}

// Database is the link state that one bridge holds.
type Database struct {
	self     ether.Addr
	sequence uint64
	entries  []*entry // sorted by key
	members  []ether.Addr
	dueAt    mono.Time
	changed  bool
}

// New returns an empty database. Sequence numbers start from boot, so that a
// restarted bridge usually outbids its former self at once.
func New(self ether.Addr, boot uint64) *Database {
	return &Database{self: self, sequence: boot, dueAt: mono.Never}
}

func (d *Database) find(key wire.AdvertKey) (int, bool) {
	return slices.BinarySearchFunc(d.entries, key, func(e *entry, key wire.AdvertKey) int {
		return cmp.Or(cmp.Compare(e.Origin, key.Origin), cmp.Compare(e.Part, key.Part))
	})
}

// newer breaks a tie by content, so that a clash after a restart reaches the origin.
func newer(a, b *wire.Advert) bool {
	return cmp.Or(cmp.Compare(int64(a.Sequence-b.Sequence), 0), cmp.Compare(a.Body, b.Body)) > 0
}

func (d *Database) put(advert wire.Advert, content wire.AdvertContent) {
	i, found := d.find(advert.AdvertKey)
	if !found {
		d.entries = slices.Insert(d.entries, i, &entry{expires: mono.Never})
	}
	d.entries[i].Advert = advert
	d.entries[i].content = content
	d.changed = true
}

// Originate sets this bridge's own link state. The links are sorted by port.
func (d *Database) Originate(bridge wire.AdvertBridge, links []wire.AdvertLink) {
	parts := []wire.AdvertContent{{Bridge: bridge}}
	for _, link := range links {
		part := int(link.Port / wire.PortsInPart)
		parts = append(parts, make([]wire.AdvertContent, max(part+1-len(parts), 0))...)
		parts[part].Links = append(parts[part].Links, link)
	}
	first, _ := d.find(wire.AdvertKey{Origin: d.self})
	for _, old := range d.entries[first:] {
		if old.Origin != d.self {
			break
		}
		parts = append(parts, make([]wire.AdvertContent, max(int(old.Part)+1-len(parts), 0))...)
	}
	for part, content := range parts {
		key := wire.AdvertKey{Origin: d.self, Part: uint8(part)}
		if i, found := d.find(key); !found || d.entries[i].content.Bridge != content.Bridge || !slices.Equal(d.entries[i].content.Links, content.Links) {
			d.issue(key, content)
		}
	}
}

func (d *Database) issue(key wire.AdvertKey, content wire.AdvertContent) {
	d.sequence++
	d.put(wire.Advert{AdvertKey: key, Sequence: d.sequence, Body: content.Body()}, content)
}

// Neighbor is the protocol's state on one core link.
type Neighbor struct {
	// has is the newest that the neighbour is known to hold.
	has map[wire.AdvertKey]wire.Advert
	// dropped is what this bridge has aged out and not yet said so.
	dropped []wire.AdvertKey
}

func (n *Neighbor) note(advert wire.Advert) {
	if n.has == nil {
		n.has = map[wire.AdvertKey]wire.Advert{}
	}
	if old, found := n.has[advert.AdvertKey]; !found || newer(&advert, &old) {
		n.has[advert.AdvertKey] = advert
	}
}

// Receive applies a neighbour's update, and reports whether everything fitted.
func (d *Database) Receive(from *Neighbor, records *wire.Records) (fitted bool) {
	for _, key := range records.AdvertsGone {
		delete(from.has, key)
	}
	fitted = true
	for _, advert := range records.Adverts {
		i, found := d.find(advert.AdvertKey)
		switch content, _ := advert.Content(); { // checked when the update was parsed
		case found && !newer(&advert, &d.entries[i].Advert):
		case advert.Origin == d.self:
			// It is from an earlier run, and only a higher number replaces it.
			content = wire.AdvertContent{}
			if found {
				content = d.entries[i].content
			}
			if int64(d.sequence-advert.Sequence) < 0 {
				d.sequence = advert.Sequence
			}
			d.issue(advert.AdvertKey, content)
		case !found && len(d.entries) >= MaxAdverts:
			fitted = false
			continue
		default:
			d.put(advert, content)
		}
		from.note(advert)
	}
	return fitted
}

// Tell adds to records the members' link state that a neighbour lacks. On a new
// link that is all of it.
func (d *Database) Tell(to *Neighbor, records *wire.Records) {
	records.AdvertsGone = to.dropped
	to.dropped = nil
	for _, e := range d.entries {
		if has, found := to.has[e.AdvertKey]; e.expires == mono.Never && (!found || newer(&e.Advert, &has)) {
			records.Adverts = append(records.Adverts, e.Advert)
			to.note(e.Advert)
		}
	}
}

// Update takes the sorted IDs of the island's members, ages out what belongs to
// others, and reports whether the graph may have changed since the last call.
func (d *Database) Update(now mono.Time, members []ether.Addr, neighbors []*Neighbor) bool {
	changed := d.changed || !slices.Equal(members, d.members)
	d.members = members
	d.changed = false
	d.dueAt = mono.Never
	d.entries = slices.DeleteFunc(d.entries, func(e *entry) bool {
		if _, isMember := slices.BinarySearch(members, e.Origin); isMember {
			e.expires = mono.Never
		} else {
			e.expires = min(e.expires, now.Add(maxAbsence))
			if now < e.expires {
				d.dueAt = min(d.dueAt, e.expires)
			}
		}
		for _, n := range neighbors {
			if _, shared := n.has[e.AdvertKey]; shared && now >= e.expires {
				delete(n.has, e.AdvertKey)
				n.dropped = append(n.dropped, e.AdvertKey)
			}
		}
		return now >= e.expires
	})
	return changed
}

// Changed reports whether there is news since the last Update.
func (d *Database) Changed() bool { return d.changed }

// Deadline is when Update next has something to age out.
func (d *Database) Deadline() mono.Time { return d.dueAt }
