package treehop

import (
	"cmp"

	"bridged/internal/frame/wire"
)

// TreeLink is a core link that is in the island's tree.
type TreeLink struct {
	Link     int
	Neighbor *Neighbor
}

// source is what is left to merge of one link's members, or of the bridge itself.
type source struct {
	link int
	rest []wire.Member
}

// Build merges what the tree links have said, however much that is. It also returns
// an older daemon that has this bridge's ID, if there is one.
func Build(self wire.Member, links []TreeLink) (directory Directory, twin *wire.Member) {
	sources := []source{{link: NoLink, rest: []wire.Member{self}}}
	total := 1
	for _, link := range links {
		sources = append(sources, source{link: link.Link, rest: link.Neighbor.heard})
		total += len(link.Neighbor.heard)
	}
	directory = make(Directory, 0, total)
	for range total {
		entry := takeLowest(sources)
		switch {
		case entry.Link == NoLink:
			directory = append(directory, entry)
		case entry.ID == self.ID && entry.Boot < self.Boot:
			twin = new(entry.Member)
		case entry.ID != self.ID && entry.Hops > 0 && entry.Hops <= maxHops:
			directory = directory.with(&entry)
		}
	}
	return directory, twin
}

// takeLowest removes the member with the lowest ID, and counts its hop to this bridge.
func takeLowest(sources []source) Entry {
	var lowest *source
	for i := range sources {
		s := &sources[i]
		if len(s.rest) > 0 && (lowest == nil || s.rest[0].ID < lowest.rest[0].ID) {
			lowest = s
		}
	}
	entry := Entry{Member: lowest.rest[0], Link: lowest.link}
	lowest.rest = lowest.rest[1:]
	if entry.Link != NoLink {
		entry.Hops++
	}
	return entry
}

// with adds an entry at the end. A bridge that has just moved is heard on two links for a moment.
func (d Directory) with(entry *Entry) Directory {
	last := len(d) - 1
	if last < 0 || d[last].ID != entry.ID {
		return append(d, *entry)
	}
	if entry.beats(&d[last]) {
		d[last] = *entry
	}
	return d
}

func (e *Entry) beats(other *Entry) bool {
	order := cmp.Or(
		cmp.Compare(e.Boot, other.Boot),
		cmp.Compare(other.Version, e.Version),
		cmp.Compare(e.Hops, other.Hops),
		cmp.Compare(e.Link, other.Link),
	)
	return order < 0
}
