package reserve

import (
	"slices"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Cause says why a path is being set up.
type Cause uint8

// The causes.
const (
	Setup Cause = iota
	// Extension follows a station that has roamed.
	Extension
	// Forced replaces a path that is broken or cannot be extended.
	Forced
	// Voluntary replaces a path by a more efficient one.
	Voluntary
	// Causes is the number of causes.
	Causes
)

func (c Cause) String() string { return [...]string{"setup", "extension", "forced", "voluntary"}[c] }

// Refusal is a link that had no room, and the rate that was free there.
type Refusal struct {
	Arc
	Free uint32
}

// Path is one way of a reservation.
type Path struct {
	Generation uint16
	// Lead takes messages from the home bridge to Head, if the source has roamed. It is not booked.
	Lead, Arcs []Arc
	Head, Tail ether.Addr
}

// Reservation is a rate between two bridges, which may change.
type Reservation struct {
	Number uint16
	Rate   uint32
	// Head and Tail are the bridges of the two stations, or zero while unknown.
	Head, Tail ether.Addr

	// Current is nil unless a path is booked from end to end.
	Current *Path
	// Tried is set once the first attempt has ended, and Refusals are those of the last that failed.
	Tried    bool
	Refusals []Refusal
	Changes  [Causes]int

	// broken is the last path, whose sound links are kept until a new one has been tried.
	broken  *Path
	attempt *attempt
	retired []retirement

	refreshAt, retryAt, reviewAt, confirmedAt mono.Time
	// betterSeen is set if the last review found a better path. It takes two in a row to move.
	betterSeen bool
	backOff    int
}

type retirement struct {
	path *Path
	at   mono.Time
}

// Add makes a reservation, which is set up once Locate has given both ends. It returns nil if there are too many.
func (n *Node) Add(rate uint32) *Reservation {
	if len(n.owned) == wire.MaxReservations {
		return nil
	}
	n.lastNumber++
	for n.lastNumber == 0 || n.Reservation(n.lastNumber) != nil {
		n.lastNumber++
	}
	r := &Reservation{Number: n.lastNumber, Rate: rate}
	n.owned = append(n.owned, r)
	return r
}

// Renumber gives a reservation another number, and any that had it the old one. Neither may have begun a path.
func (n *Node) Renumber(r *Reservation, number uint16) {
	if number == 0 {
		return
	}
	if other := n.Reservation(number); other != nil {
		other.Number = r.Number
	}
	r.Number = number
	n.lastNumber = max(n.lastNumber, number)
}

// Reservation returns one of this bridge's own, or nil.
func (n *Node) Reservation(number uint16) *Reservation {
	if i := slices.IndexFunc(n.owned, func(r *Reservation) bool { return r.Number == number }); i >= 0 {
		return n.owned[i]
	}
	return nil
}

// Locate says at which bridges a reservation's stations are.
func (n *Node) Locate(r *Reservation, head, tail ether.Addr) {
	if head != r.Head || tail != r.Tail {
		r.Head = head
		r.Tail = tail
		r.retryAt = n.now
		n.wakeAt(n.now)
	}
}

// SetMap replaces the map, and checks every path against it.
func (n *Node) SetMap(m *Map) {
	n.Map = m
	for _, r := range n.owned {
		if r.Current != nil && (!m.has(r.Current.Arcs) || !m.has(r.Current.Lead)) {
			n.lose(r)
		}
	}
}

// Delete gives all of a reservation's channels back.
func (n *Node) Delete(r *Reservation) {
	n.owned = slices.DeleteFunc(n.owned, func(other *Reservation) bool { return other == r })
	n.Changed = true
	paths := []*Path{r.Current, r.broken}
	if r.attempt != nil {
		paths = append(paths, r.attempt.path)
	}
	for _, old := range r.retired {
		paths = append(paths, old.path)
	}
	for _, path := range paths {
		n.release(r, path)
	}
}

// PathID names one of a reservation's paths.
func (n *Node) PathID(r *Reservation, path *Path) wire.PathID {
	return wire.PathID{ReservationID: wire.ReservationID{Home: n.self, Number: r.Number}, Generation: path.Generation}
}

func (p *Path) labels() (labels []wire.Label) {
	for _, arc := range slices.Concat(p.Lead, p.Arcs) {
		labels = append(labels, arc.Label)
	}
	return labels
}

func (n *Node) ask(r *Reservation, path *Path, voluntary bool) {
	n.Receive(NoLink, wire.Reserve{
		Type: wire.Request, PathID: n.PathID(r, path), Mark: uint8(len(path.Lead)), Value: r.Rate,
		Voluntary: voluntary, Tail: path.Tail, Labels: path.labels(),
	})
}

func (n *Node) release(r *Reservation, path *Path) {
	if path != nil {
		n.Receive(NoLink, wire.Reserve{Type: wire.Release, PathID: n.PathID(r, path)})
	}
}

func (n *Node) lose(r *Reservation) {
	n.release(r, r.broken)
	r.broken = r.Current
	r.Current = nil
	r.retryAt = n.now
	n.Changed = true
	n.wakeAt(n.now)
}

// drive does what is due for a reservation.
func (n *Node) drive(r *Reservation) {
	r.retired = slices.DeleteFunc(r.retired, func(old retirement) bool {
		if n.now >= old.at {
			n.release(r, old.path)
		} else {
			n.wakeAt(old.at)
		}
		return n.now >= old.at
	})
	if r.Current != nil && n.now >= r.confirmedAt.Add(n.config.Lifetime()-n.config.Refresh) {
		n.lose(r) // before any bridge on the path gives its channels to another
	}
	if r.Current != nil {
		if n.now >= r.refreshAt {
			// One that goes unanswered is repeated soon; the answer puts the next one off.
			r.refreshAt = n.now.Add(n.config.Timeout)
			n.ask(r, r.Current, false)
		}
		n.wakeAt(r.refreshAt)
	}
	switch fits := r.Current != nil && r.Current.Head == r.Head && r.Current.Tail == r.Tail; {
	case r.attempt != nil:
		n.pursue(r)
	case r.Head == 0 || r.Tail == 0:
	case fits && n.now >= r.reviewAt:
		n.review(r)
	case fits:
		n.wakeAt(r.reviewAt)
	case n.now < r.retryAt:
		n.wakeAt(r.retryAt)
	case r.Current != nil:
		n.begin(r, Extension)
	case r.Tried:
		n.begin(r, Forced)
	default:
		n.begin(r, Setup)
	}
}
