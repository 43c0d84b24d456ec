// Package treehop floods Tree_Hop_Count along the island's tree. From it every
// member knows the others: their names, addresses, tree distance and tree next hop.
package treehop

import (
	"cmp"
	"slices"

	"bridged/control/internal/wires/stream"
	"bridged/hlmac"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// maxHops is the way from the deepest possible address, over the root, to another.
const maxHops = 2 * hlmac.Bits

// NoLink is the link of a bridge's own entry.
const NoLink = -1

// Entry is a member of the island.
type Entry struct {
	wire.Member
	// Link leads to it along the tree.
	Link int
}

// Directory lists an island's members, this bridge included, sorted by ID.
type Directory []Entry

// Neighbor is the protocol's state on one core link.
type Neighbor struct{ heard, told []wire.Member }

func memberID(m wire.Member) ether.Addr { return m.ID }

// Receive applies an update, and reports whether everything fitted.
func (n *Neighbor) Receive(records *wire.Records) bool {
	return stream.Apply(&n.heard, records.Members, records.MembersGone, memberID)
}

// Tell adds to records what the neighbour on link does not know yet. Off the
// tree, pass no directory.
func (n *Neighbor) Tell(records *wire.Records, directory Directory, link int) {
	want := make([]wire.Member, 0, len(directory))
	for _, entry := range directory {
		if entry.Link != link {
			want = append(want, entry.Member)
		}
	}
	records.Members, records.MembersGone = stream.Diff(n.told, want, memberID)
	n.told = want
}

// TreeLink is a core link that is in the island's tree.
type TreeLink struct {
	Link     int
	Neighbor *Neighbor
}

// Build merges what the tree links have said. It also returns an older daemon
// that has this bridge's ID, if there is one.
func Build(self wire.Member, links []TreeLink) (directory Directory, twin *wire.Member) {
	directory = Directory{{Member: self, Link: NoLink}}
	for _, link := range links {
		for _, member := range link.Neighbor.heard {
			member.Hops++
			switch {
			case member.ID == self.ID && member.Boot < self.Boot:
				twin = &member
			case member.ID != self.ID && member.Hops > 0 && member.Hops <= maxHops:
				directory = append(directory, Entry{Member: member, Link: link.Link})
			}
		}
	}
	// A bridge that has just moved is heard on two links for a moment.
	slices.SortFunc(directory, func(a, b Entry) int {
		if a.ID != b.ID {
			return cmp.Compare(a.ID, b.ID)
		}
		return cmp.Or(cmp.Compare(a.Boot, b.Boot), cmp.Compare(b.Version, a.Version), cmp.Compare(a.Hops, b.Hops), cmp.Compare(a.Link, b.Link))
	})
	directory = slices.CompactFunc(directory, func(a, b Entry) bool { return a.ID == b.ID })
	return directory[:min(len(directory), wire.MaxBridges)], twin
}
