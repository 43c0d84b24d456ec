package stations

import (
	"bridged/control/internal/stations/roam"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/forward"
)

// portAway is where the stations of a port that went down wait.
func portAway(p *wires.Port) roam.Absence {
	return roam.Absence{Place: fdb.Away(uint16(p.ID()), false)}
}

func (s *Part) isOpen(p *wires.Port) bool { return s.island.Mode(p.ID()) == forward.Bare }

func (s *Part) isOpenEdge(p *wires.Port) bool { return s.isOpen(p) && s.tree.Port(p).Edge() }

// hasFallen reports whether a place is a port that went down, and is waited for.
func (s *Part) hasFallen(at fdb.Location) bool {
	return !at.IsRemote() && s.holder.Waits(roam.Absence{Place: fdb.Away(at.Port(), false)})
}

// holdPort starts to hold frames for an edge port's stations. Behind a switch they may have another way in.
func (s *Part) holdPort(p *wires.Port) {
	holdTime := s.facts.Settings.HoldTime
	if holdTime == 0 || !s.isOpenEdge(p) {
		return
	}
	away := portAway(p)
	s.holder.Begin(away, s.facts.Now.Add(holdTime))
	s.work.Edits.addDeparture(func(database *fdb.Table) { database.Relocate(fdb.Local(uint16(p.ID())), away.Place) })
}

// resumePort gives the frames to a port that has opened again in time.
func (s *Part) resumePort(p *wires.Port) {
	away := portAway(p)
	if !s.isOpen(p) || !s.holder.Waits(away) {
		return
	}
	back := fdb.Local(uint16(p.ID()))
	s.release(s.holder.End(away), back)
	s.work.Edits.add(func(database *fdb.Table) { database.Relocate(away.Place, back) })
}

// EndAbsences gives up on the stations that have not turned up in time.
func (s *Part) EndAbsences() {
	overdue, next := s.holder.Overdue(s.facts.Now)
	s.overdueAt = next
	for _, absence := range overdue {
		for _, frame := range s.holder.End(absence) {
			s.work.Expired = append(s.work.Expired, frame.Device)
		}
		s.work.Edits.add(func(database *fdb.Table) { forget(database, absence) })
	}
}

func forget(database *fdb.Table, absence roam.Absence) {
	isThere := func(at fdb.Location) bool { return at == absence.Place }
	if absence.Station == 0 {
		database.Flush(isThere)
	} else {
		database.Remove(absence.Station, isThere)
	}
}

// Hold takes a frame for a station that the dataplane found to be away, and returns a reason if it is dropped.
func (s *Part) Hold(frame forward.Event) forward.Reason {
	at, known := s.lookup(frame.Station)
	if known && !at.IsAway() {
		s.release([]forward.Event{frame}, at)
		return forward.NoDrop
	}
	// A port that returns is flushed, while frames for it may still be on their way up.
	if p := s.wires.Port(frame.Out); !known && p != nil && s.isOpen(p) {
		s.release([]forward.Event{frame}, fdb.Local(uint16(p.ID())))
		return forward.NoDrop
	}
	if !known || !s.awaits(frame.Station, at) {
		return forward.HoldExpired
	}
	limits := roam.Limits{Station: s.facts.Settings.HoldBytes, Bridge: s.facts.Settings.HoldTotalBytes}
	isHeld, displaced := s.holder.Hold(frame, at, limits)
	for _, other := range displaced {
		s.work.Displaced = append(s.work.Displaced, other.Device)
	}
	if !isHeld {
		return forward.HoldFull
	}
	return forward.NoDrop
}

// HoldUnsent is Hold for a frame whose port has closed before it could be sent.
func (s *Part) HoldUnsent(frame forward.Event) forward.Reason {
	refusal := s.Hold(frame)
	if refusal == forward.HoldExpired {
		return forward.PortClosed // nobody was waited for
	}
	return refusal
}

// awaits reports whether a station is waited for, alone or with its whole port.
func (s *Part) awaits(station fdb.Key, at fdb.Location) bool {
	return s.holder.Waits(roam.Absence{Place: at}) || s.holder.Waits(roam.Absence{Place: at, Station: station})
}

// release sends held frames to where their station is now.
func (s *Part) release(frames []forward.Event, at fdb.Location) {
	for _, frame := range frames {
		s.work.Released = append(s.work.Released, forward.Outgoing{Event: frame, To: at})
		if at.IsRemote() {
			s.correct(frame.Header.Ingress, frame.Station, at)
		}
	}
}

// relocate puts a station at a place, after the frames that wait for it.
func (s *Part) relocate(station fdb.Key, at fdb.Location) {
	s.release(s.holder.Take(station), at)
	if s.placed == nil {
		s.placed = map[fdb.Key]fdb.Location{}
	}
	s.placed[station] = at
	s.place(station, at)
}

func (s *Part) place(station fdb.Key, at fdb.Location) {
	now := s.facts.Now.Seconds()
	s.work.Edits.add(func(database *fdb.Table) { database.Place(station, at, now) })
}
