package stations

import (
	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/stations/roam"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Keeper holds the frames of stations that are away, and sends them on before it lets the database show the new place.
type Keeper struct {
	facts    *env.Facts
	wires    *wires.View
	island   *island.View
	database Database
	history  *roam.History
	out      *outbox

	holder *roam.Holder
	// overdueAt is when the next absence will have lasted too long.
	overdueAt mono.Time
	// placed holds the moves that the database does not have yet.
	placed map[fdb.Key]fdb.Location
	// corrected holds who has been told of which station since the last TakeWork.
	corrected map[correction]bool
}

type correction struct {
	ingress ether.Addr
	station fdb.Key
}

// portAway is where the stations of a port that went down wait.
func portAway(p *wires.Port) roam.Absence {
	return roam.Absence{Place: fdb.Away(uint16(p.ID()), false)}
}

// hasFallen reports whether a place is a port that went down, and is waited for.
func (k *Keeper) hasFallen(at fdb.Location) bool {
	return !at.IsRemote() && k.holder.Waits(roam.Absence{Place: fdb.Away(at.Port(), false)})
}

// holdPort starts to hold frames for an edge port's stations. Behind a switch they may have another way in.
func (k *Keeper) holdPort(p *wires.Port) {
	holdTime := k.facts.Settings.HoldTime
	if holdTime == 0 || !k.island.IsOpenEdge(p) {
		return
	}
	away := portAway(p)
	k.holder.Begin(away, k.facts.Now.Add(holdTime))
	k.out.Edits.addDeparture(func(database *fdb.Table) { database.Relocate(fdb.Local(uint16(p.ID())), away.Place) })
}

// holdStation starts to hold frames for one station that has left a port.
func (k *Keeper) holdStation(station fdb.Key, port uint16) {
	away := roam.Absence{Place: fdb.Away(port, true), Station: station}
	k.holder.Begin(away, k.facts.Now.Add(k.facts.Settings.HoldTime))
	k.place(station, away.Place)
}

// resumePort gives the frames to a port that has opened again in time.
func (k *Keeper) resumePort(p *wires.Port) {
	away := portAway(p)
	if !k.island.IsBare(p) || !k.holder.Waits(away) {
		return
	}
	back := fdb.Local(uint16(p.ID()))
	k.release(k.holder.End(away), back)
	k.out.Edits.add(func(database *fdb.Table) { database.Relocate(away.Place, back) })
}

// endAbsences gives up on the stations that have not turned up in time.
func (k *Keeper) endAbsences() {
	overdue, next := k.holder.Overdue(k.facts.Now)
	k.overdueAt = next
	for _, absence := range overdue {
		for _, frame := range k.holder.End(absence) {
			k.out.Drops = append(k.out.Drops, Drop{Port: frame.Device, Reason: forward.HoldExpired})
		}
		k.out.Edits.add(func(database *fdb.Table) { forget(database, absence) })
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
func (k *Keeper) Hold(frame forward.Event) forward.Reason {
	at, known := k.lookup(frame.Station)
	if known && !at.IsAway() {
		k.release([]forward.Event{frame}, at)
		return forward.NoDrop
	}
	// A port that returns is flushed, while frames for it may still be on their way up.
	if p := k.wires.Port(frame.Out); !known && p != nil && k.island.IsBare(p) {
		k.release([]forward.Event{frame}, fdb.Local(uint16(p.ID())))
		return forward.NoDrop
	}
	if !known || !k.awaits(frame.Station, at) {
		return forward.HoldExpired
	}
	limits := roam.Limits{Station: k.facts.Settings.HoldBytes, Bridge: k.facts.Settings.HoldTotalBytes}
	isHeld, displaced := k.holder.Hold(frame, at, limits)
	for _, other := range displaced {
		k.out.Drops = append(k.out.Drops, Drop{Port: other.Device, Reason: forward.HoldFull})
	}
	if !isHeld {
		return forward.HoldFull
	}
	return forward.NoDrop
}

// HoldUnsent is Hold for a frame whose port has closed before it could be sent.
func (k *Keeper) HoldUnsent(frame forward.Event) forward.Reason {
	refusal := k.Hold(frame)
	if refusal == forward.HoldExpired {
		return forward.PortClosed // nobody was waited for
	}
	return refusal
}

// awaits reports whether a station is waited for, alone or with its whole port.
func (k *Keeper) awaits(station fdb.Key, at fdb.Location) bool {
	return k.holder.Waits(roam.Absence{Place: at}) || k.holder.Waits(roam.Absence{Place: at, Station: station})
}

// release sends held frames to where their station is now.
func (k *Keeper) release(frames []forward.Event, at fdb.Location) {
	for _, frame := range frames {
		k.out.Released = append(k.out.Released, forward.Outgoing{Event: frame, To: at})
		if at.IsRemote() {
			k.correct(frame.Header.Ingress, frame.Station, at)
		}
	}
}

// relocate puts a station at a place, after the frames that wait for it.
func (k *Keeper) relocate(station fdb.Key, at fdb.Location) {
	k.release(k.holder.Take(station), at)
	k.placed[station] = at
	k.place(station, at)
}

func (k *Keeper) place(station fdb.Key, at fdb.Location) {
	now := k.facts.Now.Seconds()
	k.out.Edits.add(func(database *fdb.Table) { database.Place(station, at, now) })
}

// HearTunnelled takes a frame that the dataplane has passed on to its station's new bridge.
func (k *Keeper) HearTunnelled(ingress ether.Addr, station fdb.Key) {
	if at, known := k.database.Lookup(station); known && at.IsRemote() {
		k.correct(ingress, station, at)
	}
}

// correct tells an ingress that still sends here where a station is, once for each TakeWork.
func (k *Keeper) correct(ingress ether.Addr, station fdb.Key, at fdb.Location) {
	told := correction{ingress: ingress, station: station}
	if ingress == k.facts.ID || k.corrected[told] {
		return
	}
	k.corrected[told] = true
	move := moveOf(station, at)
	if last, _ := k.history.Last(k.facts.Now, station); last.Places[0] == at {
		move.Counter = last.Counter
	}
	k.out.tellMove(ingress, wire.SignalCorrect, move)
}

// lookup is a step ahead of the database, by what has been decided here.
func (k *Keeper) lookup(station fdb.Key) (fdb.Location, bool) {
	if at, found := k.placed[station]; found {
		return at, true
	}
	return k.database.Lookup(station)
}
