package stations

import (
	"slices"
	"time"

	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Other members keep a station on an edge port through every topology change.
// So when such a port turns out to have more than hosts behind it, they must be told.

// repeatDelay is when a flush is told again. The first word often meets a tree that is changing.
const repeatDelay = 500 * time.Millisecond

type repeat struct {
	port forward.PortID
	at   mono.Time
}

type port struct {
	// wasEdge is set from when the port is open as an edge until it is flushed.
	wasEdge   bool
	opening   opening
	allowance allowance
	// isWelcomed is set once the port has been asked for its groups, until it closes or its hosts may be others.
	isWelcomed bool
}

// Disown makes every member forget the stations on a port.
func (s *Part) Disown(p *wires.Port) {
	s.flush(tree.Flush{Ports: []forward.PortID{p.ID()}})
	s.tellFlush(p.ID())
	s.repeats = slices.DeleteFunc(s.repeats, func(r repeat) bool { return r.port == p.ID() })
	s.repeats = append(s.repeats, repeat{port: p.ID(), at: s.facts.Now.Add(repeatDelay)})
}

func (s *Part) tellFlush(id forward.PortID) {
	s.signals = append(s.signals, wire.Signal{Type: wire.SignalFlush, Body: wire.FlushBody(uint16(id))})
}

func (s *Part) repeatAt() mono.Time {
	if len(s.repeats) == 0 {
		return mono.Never
	}
	return s.repeats[0].at
}

// RepeatFlushes tells those again that are due.
func (s *Part) RepeatFlushes() {
	for s.facts.Now >= s.repeatAt() {
		s.tellFlush(s.repeats[0].port)
		s.repeats = s.repeats[1:]
	}
}

func (s *Part) followEdges(flushed []forward.PortID) {
	for _, id := range flushed {
		if own := s.ports.At(id); own != nil && own.wasEdge {
			own.wasEdge = false
			s.Disown(s.wires.Port(id))
		}
	}
	for p := range s.wires.Ports {
		own := s.ports.Of(p)
		isOpen := s.isOpenEdge(p)
		if isOpen {
			own.wasEdge = true
		}
		hasChanged := isOpen != own.opening.isOpen
		own.opening.follow(isOpen, s.facts.Now)
		if s.isOpen(p) && (hasChanged || !own.isWelcomed) {
			s.welcome(p)
		}
		own.isWelcomed = s.isOpen(p)
	}
}

// HearFlush takes a SignalFlush, and returns a reason if it was refused.
func (s *Part) HearFlush(signal *wire.Signal) forward.Reason {
	number, err := wire.ParseFlush(signal.Body)
	if err != nil {
		return forward.Malformed
	}
	onEdge := fdb.Remote(uint64(signal.From), number, true)
	beyond := fdb.Remote(uint64(signal.From), number, false)
	s.work.Edits.add(func(database *fdb.Table) {
		database.Flush(func(at fdb.Location) bool { return at == onEdge || at == beyond })
	})
	return forward.NoDrop
}
