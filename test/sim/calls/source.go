package calls

import (
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

// floodDelay is the time to the mean distance in the grid.
const floodDelay = 7 * HopDelay

type bridge struct {
	*reserve.Node
	// These are by label.
	neighbors   []int
	loads       [4]wire.LinkLoad
	lastArrival [4]mono.Time
	timer       mono.Time
}

type booking struct {
	home int
	*reserve.Reservation
}

// sourceRouting runs package reserve. No message is lost here, so nothing needs refreshing.
type sourceRouting struct {
	*world
	bridges  []*bridge
	view     *reserve.Map
	bookings map[*call]booking
	calls    map[*reserve.Reservation]*call
}

func idOf(b int) ether.Addr { return ether.Addr(b + 1) }

func newSourceRouting(w *world, scheme Scheme) *sourceRouting {
	s := &sourceRouting{world: w, view: &reserve.Map{}, bookings: map[*call]booking{}, calls: map[*reserve.Reservation]*call{}}
	config := reserve.Config{
		Congested: scheme.Congested, Relieved: scheme.Relieved, Shortest: scheme.Shortest,
		Refresh: 24 * time.Hour, Timeout: time.Minute, Review: ReviewTime, Linger: floodDelay,
	}
	for i := range side * side {
		b := &bridge{Node: reserve.New(idOf(i), config, 0), neighbors: neighbors(i), timer: mono.Never}
		b.Map = s.view
		b.Finished = s.finished
		for _, neighbor := range b.neighbors {
			label := b.AddLink()
			b.SetReservable(label, reserve.Channels)
			s.view.Set(reserve.Arc{From: idOf(i), To: idOf(neighbor), Label: label}, wire.Normal)
		}
		s.bridges = append(s.bridges, b)
	}
	return s
}

func (s *sourceRouting) finished(r *reserve.Reservation, cause reserve.Cause, succeeded bool) {
	if c := s.calls[r]; succeeded {
		s.connected(c)
	} else if cause == reserve.Setup || cause == reserve.Forced {
		s.after(0, func() { s.failed(c) })
	}
}

func (s *sourceRouting) place(c *call) {
	own, known := s.bookings[c]
	if !known {
		own = booking{home: c.ends[0], Reservation: s.bridges[c.ends[0]].Add(1)}
		s.bookings[c] = own
		s.calls[own.Reservation] = c
	}
	s.act(own.home, func(b *bridge) { b.Locate(own.Reservation, idOf(c.ends[0]), idOf(c.ends[1])) })
}

func (s *sourceRouting) end(c *call) {
	own := s.bookings[c]
	s.act(own.home, func(b *bridge) { b.Delete(own.Reservation) })
	delete(s.bookings, c)
	delete(s.calls, own.Reservation)
}

func (s *sourceRouting) act(at int, event func(*bridge)) {
	b := s.bridges[at]
	b.SetTime(s.now)
	event(b)
	b.Run()
	for _, m := range b.Outbox {
		to := b.neighbors[m.Link]
		b.lastArrival[m.Link] = max(b.lastArrival[m.Link], s.now.Add(exponential(s.delays, HopDelay)))
		s.agenda.Add(b.lastArrival[m.Link], func() {
			s.act(to, func(next *bridge) { next.Receive(wire.Label(slices.Index(next.neighbors, at)), m.Reserve) })
		})
	}
	b.Outbox = b.Outbox[:0]
	for i, neighbor := range b.neighbors {
		if load := b.Link(wire.Label(i)).Load; load != b.loads[i] {
			b.loads[i] = load
			s.changes++
			s.after(floodDelay, func() { s.view.Set(reserve.Arc{From: idOf(at), To: idOf(neighbor), Label: wire.Label(i)}, load) })
		}
	}
	if due := b.Deadline(); due < b.timer || b.timer <= s.now {
		b.timer = due
		s.agenda.Add(due, func() {
			if b.timer == due {
				s.act(at, func(*bridge) {})
			}
		})
	}
}
