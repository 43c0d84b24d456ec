// Package shortcut keeps the shortcut table of SHOFT: which neighbour over a
// suspended link was overheard passing on a bridge's frames, and so is nearer to it.
package shortcut

import (
	"maps"
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Path is an entry of the topology table: the tree path from the neighbour at
// the other end of a suspended link, up to and including this bridge.
type Path []wire.Step

// Shortcut is the link to take towards one bridge.
type Shortcut struct {
	Link int
	// Distance is the neighbour's from this bridge, along the tree.
	Distance int
	HeardAt  mono.Time
}

// Table holds at most one shortcut for each member, and one path for each link.
type Table struct {
	paths     map[int]Path
	shortcuts map[ether.Addr]Shortcut
}

// New returns an empty table.
func New() *Table { return &Table{paths: map[int]Path{}, shortcuts: map[ether.Addr]Shortcut{}} }

// SetPath records a link's tree path, or with nil that the link is not
// suspended. It reports whether that has ended shortcuts, as any change does.
func (t *Table) SetPath(link int, path Path) bool {
	if slices.Equal(path, t.paths[link]) {
		return false
	}
	t.paths[link] = path
	if path == nil {
		delete(t.paths, link)
	}
	return t.drop(func(_ ether.Addr, s Shortcut) bool { return s.Link == link })
}

// Path returns a link's entry of the topology table.
func (t *Table) Path(link int) Path { return t.paths[link] }

// Overhear takes a frame from an ingress that the neighbour on a link has sent
// along the tree to a receiver's NIC, and reports whether a shortcut has changed.
func (t *Table) Overhear(now mono.Time, link int, receiver, ingress ether.Addr) bool {
	path := t.paths[link]
	if !slices.ContainsFunc(path, func(step wire.Step) bool { return step.NIC == receiver }) {
		return false // it travels away from this bridge
	}
	// The neighbour that is furthest along the tree saves the most.
	known, isKnown := t.shortcuts[ingress]
	if isKnown && known.Link != link && len(path) <= known.Distance {
		return false
	}
	t.shortcuts[ingress] = Shortcut{Link: link, Distance: len(path), HeardAt: now}
	return !isKnown || known.Link != link
}

// Keep drops the shortcuts that were last heard longer ago than ageing, or that
// isSound refuses. It returns when the next will be that old.
func (t *Table) Keep(now mono.Time, ageing time.Duration, isSound func(to ether.Addr, s Shortcut) bool) mono.Time {
	t.drop(func(to ether.Addr, s Shortcut) bool { return now.Sub(s.HeardAt) >= ageing || !isSound(to, s) })
	next := mono.Never
	for _, s := range t.shortcuts {
		next = min(next, s.HeardAt.Add(ageing))
	}
	return next
}

func (t *Table) drop(match func(ether.Addr, Shortcut) bool) bool {
	before := len(t.shortcuts)
	maps.DeleteFunc(t.shortcuts, match)
	return len(t.shortcuts) != before
}

// To returns the shortcut towards a bridge.
func (t *Table) To(bridge ether.Addr) (Shortcut, bool) {
	s, found := t.shortcuts[bridge]
	return s, found
}
