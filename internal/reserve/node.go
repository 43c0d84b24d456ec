// Package reserve sets up paths with guaranteed bandwidth, after "An Efficient
// Protocol for Call Setup and Path Migration in IEEE 802.6 Based Personal
// Communication Networks". The paper's DQDB is one direction of a core link.
//
// A reservation stays with the bridge at which it was made, its home, which
// drives every change. Other bridges hold only soft state. The package does no
// I/O and reads no clock.
package reserve

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// MaxHops is how many paths can pass through one bridge.
const MaxHops = 8192

// NoLink is the way in at a path's start, and the way out at its end.
const NoLink wire.Label = 0xffff

// Config holds a node's parameters.
type Config struct {
	// A link is congested from this many free channels down, until it has Relieved again.
	Congested, Relieved int
	// Refresh is how often a path is requested again. It lapses after three are missed.
	Refresh time.Duration
	// Timeout is the wait for an answer to a request.
	Timeout time.Duration
	// Review is how often a better path is looked for, and Linger how long the old one stays after a change.
	Review, Linger time.Duration
	// Shortest ignores the links' states and takes the first refusal as final. It is for comparison.
	Shortest bool
}

// DefaultConfig has the paper's thresholds.
func DefaultConfig() Config {
	return Config{Congested: 8, Relieved: 10, Refresh: time.Second, Timeout: 200 * time.Millisecond, Review: 2 * time.Second, Linger: 500 * time.Millisecond}
}

// Lifetime is how long soft state lasts without a refresh.
func (c *Config) Lifetime() time.Duration { return c.Refresh * 7 / 2 }

// Message is to be sent on a link.
type Message struct {
	Link wire.Label
	wire.Reserve
}

// Node is one bridge's part.
type Node struct {
	config Config
	self   ether.Addr
	now    mono.Time
	// Map must be kept current while the node has reservations of its own.
	Map *Map
	// Outbox is for the caller to empty.
	Outbox []Message
	// Changed is set when links' states, tags or reservations have changed, for the caller to clear.
	Changed bool
	// Finished, if set, is told the result of each attempt.
	Finished func(r *Reservation, why Cause, succeeded bool)

	links   map[wire.Label]*Manager
	hops    map[hopKey]*Hop
	owned   []*Reservation
	nextTag uint32
	// lastNumber and generation count on, so that no name is soon used again.
	lastNumber, generation uint16
	dueAt                  mono.Time
}

// New returns a node without links. Its tags start at random, apart from those of an earlier run.
func New(self ether.Addr, config Config, random uint64) *Node {
	return &Node{
		config: config, self: self, Map: &Map{}, links: map[wire.Label]*Manager{}, hops: map[hopKey]*Hop{},
		nextTag: uint32(random), generation: uint16(random >> 32), dueAt: mono.Never,
	}
}

// AddLink returns the lowest label that is free. Nothing can be booked on the link until SetReservable.
func (n *Node) AddLink() (label wire.Label) {
	for n.links[label] != nil {
		label++
	}
	n.links[label] = &Manager{Load: wire.Full, bookings: map[wire.ReservationID]map[uint16]int{}}
	return label
}

// Link returns a link's manager.
func (n *Node) Link(label wire.Label) *Manager { return n.links[label] }

// SetReservable changes a link's rate. Paths that no longer fit are aborted.
func (n *Node) SetReservable(label wire.Label, rate uint32) {
	m := n.links[label]
	if m.Reservable == rate {
		return
	}
	m.Reservable = rate
	m.Booked = 0
	n.Changed = true
	clear(m.bookings)
	for _, h := range n.Hops() {
		if h.Out == label && h.booked && !m.book(h.PathID, h.rate, -1) {
			n.tearDown(h)
		}
	}
	m.updateLoad(&n.config)
}

// RemoveLink ends every path over a link.
func (n *Node) RemoveLink(label wire.Label) {
	for _, h := range n.Hops() {
		if h.in == label || h.Out == label {
			n.tearDown(h)
		}
	}
	n.Outbox = slices.DeleteFunc(n.Outbox, func(m Message) bool { return m.Link == label })
	delete(n.links, label)
}

// Hops returns the mapping table, in a fixed order.
func (n *Node) Hops() []*Hop {
	return slices.SortedFunc(maps.Values(n.hops), func(a, b *Hop) int { return cmp.Compare(a.Tag, b.Tag) })
}

// Hop returns this bridge's entry at a place on a path, or nil.
func (n *Node) Hop(path wire.PathID, index uint8) *Hop { return n.hops[hopKey{path, index}] }

// SetTime must precede the calls that happen at a time.
func (n *Node) SetTime(now mono.Time) { n.now = now }

// Deadline is when Run next has something to do.
func (n *Node) Deadline() mono.Time { return n.dueAt }

func (n *Node) wakeAt(at mono.Time) { n.dueAt = min(n.dueAt, at) }

// Run acts on the timers, and on what has changed.
func (n *Node) Run() {
	for n.now >= n.dueAt {
		n.dueAt = mono.Never
		for _, h := range n.hops {
			if n.now >= h.expires {
				n.remove(h)
			} else {
				n.wakeAt(h.expires)
			}
		}
		for _, r := range slices.Clone(n.owned) {
			n.drive(r)
		}
	}
}
