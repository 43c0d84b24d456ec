// Package treehop floods Tree_Hop_Count along the island's tree. From it every
// member knows the others: their names, addresses, tree distance and tree next hop.
package treehop

import (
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

// Directory lists an island's members, this bridge included, sorted by ID. It never changes.
type Directory []Entry

// Neighbor is the protocol's state on one core link.
type Neighbor struct {
	heard []wire.Member
	// told is the directory as of the last Tell.
	told        Directory
	refusedSome bool
}

func memberID(m wire.Member) ether.Addr { return m.ID }

func entryID(e *Entry) ether.Addr { return e.ID }

// Receive applies an update, and reports whether everything fitted.
func (n *Neighbor) Receive(records *wire.Records) bool {
	fitted := stream.Apply(&n.heard, records.Members, records.MembersGone, memberID)
	n.refusedSome = !fitted || n.refusedSome && len(n.heard) == wire.MaxBridges
	return fitted
}

// Overfull reports whether a member did not fit, and there is still no room.
func (n *Neighbor) Overfull() bool { return n.refusedSome }

// Tell adds to records what the neighbour on link does not know yet. Off the
// tree, pass no directory.
func (n *Neighbor) Tell(records *wire.Records, directory Directory, link int) {
	if stream.IsSame(n.told, directory) {
		return
	}
	for before, after := range stream.Diff(n.told, directory, entryID) {
		wasTold := before != nil && before.Link != link
		isTold := after != nil && after.Link != link
		switch {
		case isTold && (!wasTold || before.Member != after.Member):
			records.Members = append(records.Members, after.Member)
		case wasTold && !isTold:
			records.MembersGone = append(records.MembersGone, before.ID)
		}
	}
	n.told = directory
}

// Find returns a member's entry, or nil.
func (d Directory) Find(id ether.Addr) *Entry {
	if i, found := stream.Find(d, id, func(member Entry) ether.Addr { return member.ID }); found {
		return &d[i]
	}
	return nil
}
