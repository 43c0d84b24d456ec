package reserve

import (
	"slices"
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	head, middle, tail ether.Addr = 1, 2, 3

	linkRate = 1000
)

// triangle is three nodes, each linked to the others, whose messages take no time.
type triangle struct {
	nodes map[ether.Addr]*Node
	arcs  []Arc
	now   mono.Time
}

func newTriangle() *triangle {
	ids := []ether.Addr{head, middle, tail}
	n := &triangle{nodes: map[ether.Addr]*Node{}}
	for _, from := range ids {
		node := New(from, DefaultConfig(), 0)
		n.nodes[from] = node
		for _, to := range ids {
			if to != from {
				arc := Arc{From: from, To: to, Label: node.AddLink()}
				node.SetReservable(arc.Label, linkRate)
				n.arcs = append(n.arcs, arc)
			}
		}
	}
	for _, arc := range n.arcs {
		n.nodes[head].Map.Set(arc, wire.Normal)
	}
	return n
}

func (n *triangle) arc(from, to ether.Addr) Arc {
	return n.arcs[slices.IndexFunc(n.arcs, func(a Arc) bool { return a.From == from && a.To == to })]
}

func (n *triangle) bookedToTail(from ether.Addr) int {
	return n.nodes[from].Link(n.arc(from, tail).Label).Booked
}

func (n *triangle) run(length time.Duration) {
	for end := n.now.Add(length); n.now < end; n.now = n.now.Add(10 * time.Millisecond) {
		for _, node := range n.nodes {
			node.SetTime(n.now)
			node.Run()
		}
		for n.deliver() {
		}
	}
}

func (n *triangle) deliver() (wasBusy bool) {
	for _, arc := range n.arcs {
		from, to := n.nodes[arc.From], n.nodes[arc.To]
		if from == nil || len(from.Outbox) == 0 || from.Outbox[0].Link != arc.Label {
			continue
		}
		message := from.Outbox[0]
		from.Outbox = from.Outbox[1:]
		if to != nil {
			to.Receive(n.arc(arc.To, arc.From).Label, message.Reserve)
		}
		wasBusy = true
	}
	return wasBusy
}

func (n *triangle) reserve(rate uint32) *Reservation {
	r := n.nodes[head].Add(rate)
	n.nodes[head].Locate(r, head, tail)
	n.run(100 * time.Millisecond)
	return r
}

func expectPath(t *testing.T, r *Reservation, want ...Arc) {
	t.Helper()
	if r.Current == nil || !slices.Equal(r.Current.Arcs, want) {
		t.Fatalf("the path is %+v, want %v", r.Current, want)
	}
}

func TestReservationsGoRoundAFullLinkUntilThereIsNoRoom(t *testing.T) {
	n := newTriangle()
	expectPath(t, n.reserve(600), n.arc(head, tail))
	expectPath(t, n.reserve(700), n.arc(head, middle), n.arc(middle, tail))
	refused := n.reserve(500)
	want := []Refusal{{n.arc(head, tail), 400}, {n.arc(head, middle), 300}}
	if refused.Current != nil || !slices.Equal(refused.Refusals, want) {
		t.Errorf("got the path %+v and the refusals %v, want %v", refused.Current, refused.Refusals, want)
	}
}

func TestAPathMovesToAShorterOneThatHasBecomeFree(t *testing.T) {
	n := newTriangle()
	first := n.reserve(600)
	second := n.reserve(700)
	n.nodes[head].Delete(first)
	n.run(3 * DefaultConfig().Review)
	expectPath(t, second, n.arc(head, tail))
	if second.Changes[Voluntary] != 1 || n.bookedToTail(head) != 70 || n.bookedToTail(middle) != 0 {
		t.Errorf("changes %v, with %d channels on the new path and %d on the old", second.Changes, n.bookedToTail(head), n.bookedToTail(middle))
	}
}

func TestAPathLeavesALinkThatHasBecomeTooSlow(t *testing.T) {
	n := newTriangle()
	r := n.reserve(600)
	n.nodes[head].SetReservable(n.arc(head, tail).Label, 500)
	n.run(100 * time.Millisecond)
	expectPath(t, r, n.arc(head, middle), n.arc(middle, tail))
	if r.Changes[Forced] != 1 || n.bookedToTail(head) != 0 {
		t.Errorf("changes %v, with %d channels on the slow link", r.Changes, n.bookedToTail(head))
	}
}

func TestABookingLastsOnlyWhileItsHomeRefreshesIt(t *testing.T) {
	n := newTriangle()
	n.reserve(600)
	n.reserve(700)
	config := DefaultConfig()
	n.run(2 * config.Lifetime())
	if got := n.bookedToTail(middle); got != 70 {
		t.Fatalf("%d channels are booked while the home runs", got)
	}
	delete(n.nodes, head)
	n.run(config.Lifetime() + time.Second)
	if got := n.bookedToTail(middle); got != 0 {
		t.Errorf("%d channels are booked after the home has gone", got)
	}
}
