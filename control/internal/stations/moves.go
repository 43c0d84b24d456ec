package stations

import (
	"time"

	"bridged/control/internal/stations/roam"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func moveOf(station fdb.Key, at fdb.Location) wire.Move {
	return wire.Move{
		VLAN:    ether.VLAN(station.VLAN()),
		Station: ether.Addr(station.Address()),
		Bridge:  ether.Addr(at.Bridge()),
		Port:    at.Port(),
		Edge:    at.IsEdge(),
	}
}

// Arrive takes a station that has been heard at a new place.
func (s *Part) Arrive(arrival forward.Move) {
	station := arrival.Station
	at := arrival.At
	present, known := s.database.Lookup(station)
	isBack := known && present.IsAway() && !s.Keeper.hasFallen(at)
	if isBack || !known && s.Flusher.outlastsFlushes(arrival) {
		s.Keeper.relocate(station, at)
	}
	p := s.wires.Port(forward.PortID(at.Port()))
	if at.IsRemote() || p == nil {
		return
	}
	s.Groups.Serve(ether.VLAN(station.VLAN()))
	heard := arrival.Heard
	if heard.WasKnown {
		s.moves++
	}
	if !s.allowances.Of(p).allowsMove(s.facts.Now, p.Settings().Role) {
		return
	}
	if heard.WasKnown {
		s.moved = append(s.moved, arrival)
	}
	counter, hasCrossed := s.history.Next(s.facts.Now, arrival.When, station)
	isNews, flaps := s.history.Note(s.facts.Now, station, at, counter)
	if hasCrossed && !isNews {
		return
	}
	if hasCrossed && !flaps {
		s.Keeper.relocate(station, at) // the older notice has overwritten what the dataplane learned
	}
	wasHere := heard.WasKnown && !heard.Before.IsRemote() && !hasCrossed
	if flaps || wasHere {
		return
	}
	move := moveOf(station, fdb.Remote(uint64(s.facts.ID), at.Port(), s.tree.Port(p).Edge()))
	move.Counter = counter
	if s.namesMember(heard.Before) || s.allowances.Of(p).notices.Allow(s.facts.Now) {
		s.tellOldBridge(move, heard.Before)
	}
}

func (s *Part) namesMember(at fdb.Location) bool {
	return at.IsRemote() && s.island.Reaches(ether.Addr(at.Bridge()))
}

// tellOldBridge falls back on the whole island if the station's old place names no member.
func (s *Part) tellOldBridge(move wire.Move, old fdb.Location) {
	if s.namesMember(old) {
		s.out.tellMove(ether.Addr(old.Bridge()), wire.SignalMoved, move)
		return
	}
	pace := &s.fromOthers
	if move.Edge {
		pace = &s.fromEdge
	}
	if pace.Allow(s.facts.Now) {
		s.out.tellMove(0, wire.SignalMoved, move)
	}
}

// notice is another member's signal of a move, beside what is known here.
type notice struct {
	wire.Move
	station fdb.Key
	at      fdb.Location

	known  bool
	before fdb.Location
	last   roam.Record
}

// HearMove takes a SignalMoved or a SignalCorrect, and returns a reason if it was refused.
func (s *Part) HearMove(signal *wire.Signal) forward.Reason {
	move, err := wire.ParseMove(signal.Body)
	if err != nil {
		return forward.Malformed
	}
	n := notice{
		Move:    move,
		station: fdb.MakeKey(uint16(move.VLAN), uint64(move.Station)),
		at:      fdb.Remote(uint64(move.Bridge), move.Port, move.Edge),
	}
	n.before, n.known = s.database.Lookup(n.station)
	n.last, _ = s.history.Last(s.facts.Now, n.station)
	isForAll := signal.To == 0
	switch {
	case move.Bridge == s.facts.ID:
	case isForAll && !n.known:
	case signal.Type == wire.SignalCorrect:
		s.takeCorrection(&n, signal.From)
	case move.Counter < n.last.Counter:
		s.answerLateNotice(&n)
	default:
		s.takeNotice(&n, isForAll)
	}
	return forward.NoDrop
}

// takeCorrection believes only the bridge at which the station was taken to be.
func (s *Part) takeCorrection(n *notice, from ether.Addr) {
	wasThere := n.known && n.before.IsRemote() && ether.Addr(n.before.Bridge()) == from
	isLate := n.Counter != 0 && n.Counter < n.last.Counter
	if wasThere && !isLate {
		s.Keeper.relocate(n.station, n.at)
	}
}

// answerLateNotice tells a bridge that still takes a station to be there where it has gone since.
func (s *Part) answerLateNotice(n *notice) {
	at := n.last.Places[0]
	move := moveOf(n.station, at)
	move.Counter = n.last.Counter
	if !at.IsRemote() {
		move.Bridge = s.facts.ID
	}
	if move.Bridge != n.Bridge {
		s.out.tellMove(n.Bridge, wire.SignalMoved, move)
	}
}

func (s *Part) takeNotice(n *notice, isForAll bool) {
	isNews, flaps := s.history.Note(s.facts.Now, n.station, n.at, n.Counter)
	if !isNews || flaps {
		return
	}
	s.Keeper.relocate(n.station, n.at)
	// If the sender's idea of the old bridge was out of date, the notice goes on.
	wasElsewhere := !n.known || n.before.IsRemote() && n.before.Bridge() != n.at.Bridge()
	if wasElsewhere && !isForAll {
		s.tellOldBridge(n.Move, n.before)
	}
}

// A host can make up any number of stations. Each port's allowance leaves the others
// most of the history of moves, and of the notices that go to the whole island.
// Beyond it a station is still learned, and other bridges find it by its next frames.

type allowance struct {
	moves, notices, announcements mono.Pacer
}

func newAllowance() allowance {
	return allowance{
		notices:       mono.Pacer{Interval: 20 * time.Millisecond, Burst: 50},  // half of the bridge's
		announcements: mono.Pacer{Interval: 200 * time.Millisecond, Burst: 32}, // a hypervisor announces a guest five times
	}
}

func (a *allowance) allowsMove(now mono.Time, role config.Role) bool {
	a.moves.Interval, a.moves.Burst = 2*time.Millisecond, 1024
	if role == config.RoleGuest {
		a.moves.Interval, a.moves.Burst = 50*time.Millisecond, 256
	}
	return a.moves.Allow(now)
}

// allowsAnnouncement leaves other ports, which may lead to a whole hypervisor, to the dataplane's limit.
func (a *allowance) allowsAnnouncement(now mono.Time, role config.Role) bool {
	return role != config.RoleGuest || a.announcements.Allow(now)
}
