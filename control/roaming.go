package control

import (
	"time"

	"bridged/control/internal/stations/roam"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// roaming is the state of stations on the move. A station that has left is
// marked as away in the database, which passes its frames up to here and which
// only this code changes, so that nothing overtakes the frames that it holds.
type roaming struct {
	history *roam.History
	holder  *roam.Holder
	// Notices to the whole island are limited, apart for edge ports and the
	// others, whose stations all turn up again after each topology change.
	fromEdge, fromOthers mono.Pacer
	moves                uint64
}

func newRoaming(now mono.Time, boot uint64) roaming {
	pace := mono.Pacer{Interval: 10 * time.Millisecond, Burst: 100}
	return roaming{history: roam.NewHistory(now, boot), holder: roam.NewHolder(), fromEdge: pace, fromOthers: pace}
}

// portAway is where the stations of a port that went down wait.
func portAway(p *port) roam.Absence { return roam.Absence{Place: fdb.Away(uint16(p.id), false)} }

// holdPort starts to hold frames for a port's stations. Behind a switch they may have another way in.
func (b *Bridge) holdPort(p *port) {
	if p.mode == forward.Bare && p.tree.Edge() && b.settings.HoldTime > 0 {
		away := portAway(p)
		b.roam.holder.Begin(away, b.now.Add(b.settings.HoldTime))
		b.depart(func(stations *fdb.Table) { stations.Relocate(fdb.Local(uint16(p.id)), away.Place) })
	}
}

// resumePort gives the frames to a port that has opened again in time.
func (b *Bridge) resumePort(p *port) {
	if away := portAway(p); p.mode == forward.Bare && b.roam.holder.Waits(away) {
		back := fdb.Local(uint16(p.id))
		b.release(b.roam.holder.End(away), back)
		b.edit(func(stations *fdb.Table) { stations.Relocate(away.Place, back) })
	}
}

// endAbsences gives up on stations that have not turned up, and returns when to look again.
func (b *Bridge) endAbsences() mono.Time {
	overdue, next := b.roam.holder.Overdue(b.now)
	for _, absence := range overdue {
		for _, frame := range b.roam.holder.End(absence) {
			b.effects.Drops = append(b.effects.Drops, Drop{frame.Device, forward.HoldExpired})
		}
		isThere := func(at fdb.Location) bool { return at == absence.Place }
		b.edit(func(stations *fdb.Table) {
			if absence.Station == 0 {
				stations.Flush(isThere)
			} else {
				stations.Remove(absence.Station, isThere)
			}
		})
	}
	return next
}

// lookup is a step ahead of the database, by what has been decided here.
func (b *Bridge) lookup(station fdb.Key) (fdb.Location, bool) {
	if at, found := b.effects.placed[station]; found {
		return at, true
	}
	return b.stations.Lookup(station)
}

// hold takes a frame for a station that the dataplane found to be away.
func (b *Bridge) hold(frame forward.Event) forward.Reason {
	at, known := b.lookup(frame.Station)
	switch holder := b.roam.holder; {
	case known && !at.IsAway():
		b.release([]forward.Event{frame}, at)
	case !known || !holder.Waits(roam.Absence{Place: at}) && !holder.Waits(roam.Absence{Place: at, Station: frame.Station}):
		return forward.HoldExpired
	case !holder.Hold(frame, at, roam.Limits{Station: b.settings.HoldBytes, Bridge: b.settings.HoldTotalBytes}):
		return forward.HoldFull
	}
	return forward.NoDrop
}

// release sends held frames to where their station is now.
func (b *Bridge) release(frames []forward.Event, at fdb.Location) {
	for _, frame := range frames {
		b.effects.Data = append(b.effects.Data, forward.Outgoing{Event: frame, To: at})
		if at.IsRemote() {
			b.correct(frame.Header.Ingress, frame.Station, at)
		}
	}
}

// correct tells an ingress that still sends here where a station is, once in a Step.
func (b *Bridge) correct(ingress ether.Addr, station fdb.Key, at fdb.Location) {
	told := correction{ingress, station}
	if ingress == b.identity.ID || b.effects.corrected[told] {
		return
	}
	if b.effects.corrected == nil {
		b.effects.corrected = map[correction]bool{}
	}
	b.effects.corrected[told] = true
	move := moveOf(station, at)
	if last, _ := b.roam.history.Last(b.now, station); last.Places[0] == at {
		move.Counter = last.Counter
	}
	b.signal(ingress, wire.SignalCorrect, move.Encode())
}

func moveOf(station fdb.Key, at fdb.Location) wire.Move {
	return wire.Move{VLAN: ether.VLAN(station.VLAN()), Station: ether.Addr(station.Address()), Bridge: ether.Addr(at.Bridge()), Port: at.Port(), Edge: at.IsEdge()}
}

// relocate puts a station at a place, after the frames that wait for it.
func (b *Bridge) relocate(station fdb.Key, at fdb.Location) {
	b.release(b.roam.holder.Take(station), at)
	if b.effects.placed == nil {
		b.effects.placed = map[fdb.Key]fdb.Location{}
	}
	b.effects.placed[station] = at
	now := b.now.Seconds()
	b.edit(func(stations *fdb.Table) { stations.Place(station, at, now) })
}

// arrive takes a station that has been heard at a new place.
func (b *Bridge) arrive(station fdb.Key, at fdb.Location, heard fdb.Outcome) {
	if now, known := b.stations.Lookup(station); known && now.IsAway() {
		b.relocate(station, at)
	}
	p := b.port(forward.PortID(at.Port()))
	if at.IsRemote() || p == nil {
		return
	}
	counter := b.roam.history.Next(b.now, station)
	_, flaps := b.roam.history.Note(b.now, station, at, counter)
	if heard.WasKnown {
		b.roam.moves++
	}
	if flaps || heard.WasKnown && !heard.Before.IsRemote() {
		return
	}
	move := moveOf(station, fdb.Remote(uint64(b.identity.ID), at.Port(), p.tree.Edge()))
	move.Counter = counter
	b.tellOldBridge(&move, heard.Before)
}

// tellOldBridge falls back on the whole island if the station's old place names no member.
func (b *Bridge) tellOldBridge(move *wire.Move, old fdb.Location) {
	pace := &b.roam.fromOthers
	if move.Edge {
		pace = &b.roam.fromEdge
	}
	if to := ether.Addr(old.Bridge()); old.IsRemote() && b.members[to] != nil {
		b.signal(to, wire.SignalMoved, move.Encode())
	} else if b.now >= pace.Ready() {
		pace.Take(b.now)
		b.signal(0, wire.SignalMoved, move.Encode())
	}
}

func (b *Bridge) tellLater(to ether.Addr, station fdb.Key, last roam.Record) {
	move := moveOf(station, last.Places[0])
	if move.Counter = last.Counter; !last.Places[0].IsRemote() {
		move.Bridge = b.identity.ID
	}
	if move.Bridge != to {
		b.signal(to, wire.SignalMoved, move.Encode())
	}
}

func (b *Bridge) hearMove(s *wire.Signal) forward.Reason {
	move, err := wire.ParseMove(s.Body)
	if err != nil {
		return forward.Malformed
	}
	station, at := fdb.MakeKey(uint16(move.VLAN), uint64(move.Station)), fdb.Remote(uint64(move.Bridge), move.Port, move.Edge)
	before, known := b.stations.Lookup(station)
	switch last, _ := b.roam.history.Last(b.now, station); {
	case move.Bridge == b.identity.ID || s.To == 0 && !known:
	case s.Type == wire.SignalCorrect:
		if known && before.IsRemote() && ether.Addr(before.Bridge()) == s.From && (move.Counter == 0 || move.Counter >= last.Counter) {
			b.relocate(station, at)
		}
	case move.Counter < last.Counter:
		// The notice is late, and its sender still takes the station to be there.
		b.tellLater(move.Bridge, station, last)
	default:
		isNews, flaps := b.roam.history.Note(b.now, station, at, move.Counter)
		if isNews && !flaps {
			b.relocate(station, at)
		}
		// The sender's idea of the old bridge was out of date, so the notice goes on.
		if isNews && !flaps && s.To != 0 && (!known || before.IsRemote() && before.Bridge() != at.Bridge()) {
			b.tellOldBridge(&move, before)
		}
	}
	return forward.NoDrop
}
