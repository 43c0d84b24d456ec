package wires

import (
	"bridged/internal/forward"
)

// Change is something that has happened to a port. The parts below follow them in order, after
// each call that may make some. By then Port is as that whole call has left it: at a LinkEnded,
// it may have its next link already. A part's own Store is always in step with the change in hand.
type Change struct {
	Kind ChangeKind
	Port *Port
}

// ChangeKind says what has happened.
type ChangeKind uint8

// The kinds.
const (
	Added ChangeKind = iota
	// Interrupted comes first when a port loses its carrier or goes, while the other parts still show its former use.
	Interrupted
	// Restarted begins a port's life anew, as when its carrier cycles.
	Restarted
	// Resumed follows a stall. What is known of the wire still holds.
	Resumed
	// Updated stands for any change of a port's interface, settings or neighbour.
	Updated
	// AdmissionChanged is a change of the port's VLANs, or of whether it learns.
	AdmissionChanged
	LinkBegan
	// LinkChanged is a new link state from the neighbour, or a larger MTU.
	LinkChanged
	// NeighborLost comes before the end of a link that both ends ran.
	NeighborLost
	LinkEnded
	Removed
)

func (w *Part) note(kind ChangeKind, p *Port) {
	w.changes = append(w.changes, Change{Kind: kind, Port: p})
}

// TakeChanges returns what has happened since the last call. It is valid until the part is next used.
func (w *Part) TakeChanges() []Change {
	changes := w.changes
	w.changes = changes[:0]
	return changes
}

// Store keeps a part's own state for each port, or for each core link.
type Store[T any] struct {
	begins, ends ChangeKind
	initial      T
	byID         []*T
}

// PerPort returns a store whose entries start as copies of initial, and last as long as a port.
func PerPort[T any](initial T) Store[T] {
	return Store[T]{begins: Added, ends: Removed, initial: initial}
}

// PerLink returns a store whose entries start as the zero value, and last as long as a core link.
func PerLink[T any]() Store[T] { return Store[T]{begins: LinkBegan, ends: LinkEnded} }

// Follow makes and drops entries.
func (s *Store[T]) Follow(change Change) {
	switch id := change.Port.id; change.Kind {
	case s.begins:
		s.byID = withRoomFor(s.byID, id)
		s.byID[id] = new(s.initial)
	case s.ends:
		s.byID[id] = nil
	default:
	}
}

// Of returns a port's entry, or nil.
func (s *Store[T]) Of(p *Port) *T { return s.At(p.id) }

// At returns the entry of the port with an ID, or nil.
func (s *Store[T]) At(id forward.PortID) *T {
	if int(id) < len(s.byID) {
		return s.byID[id]
	}
	return nil
}

func withRoomFor[T any](byID []*T, id forward.PortID) []*T {
	missing := max(int(id)+1-len(byID), 0)
	return append(byID, make([]*T, missing)...)
}
