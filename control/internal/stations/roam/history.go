// Package roam keeps what a bridge knows of stations on the move: the order of
// their moves, and the frames that wait for them.
package roam

import (
	"maps"
	"slices"
	"time"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

const (
	// MaxRecords is how many stations' last moves are remembered.
	MaxRecords = 16384
	// memory outlasts any notice in transit.
	memory = 10 * time.Second
	// A station flaps while it has made more than flapBurst moves beyond one in each flapInterval.
	flapBurst    = 15
	flapInterval = 500 * time.Millisecond
)

// Record is a station's last move.
type Record struct {
	Counter uint64
	// Places are where it is and where it was.
	Places [2]fdb.Location
	// paidAt is when its moves so far stop counting towards a flap.
	paidAt, flapsUntil, notedAt mono.Time
}

func (r Record) hasExpired(now mono.Time) bool { return now.Sub(r.notedAt) >= memory }

// History orders moves. A bridge that a station comes to seldom knows its last
// counter, so counters start from a clock that the island keeps in step.
type History struct {
	records map[fdb.Key]Record
	// offset turns the bridge's own time into the island's microseconds.
	offset  uint64
	sweptAt mono.Time
}

// NewHistory starts the island's clock from a Unix time in nanoseconds.
func NewHistory(now mono.Time, boot uint64) *History {
	return &History{records: map[fdb.Key]Record{}, offset: boot/1000 - microseconds(now)}
}

func microseconds(t mono.Time) uint64 { return uint64(t.Sub(0).Microseconds()) }

// Clock returns the island's time.
func (h *History) Clock(now mono.Time) uint64 { return min(microseconds(now)+h.offset, wire.MaxClock) }

// HearClock follows a neighbour that is ahead.
func (h *History) HearClock(now mono.Time, theirs uint64) {
	if theirs > h.Clock(now) {
		h.offset = theirs - microseconds(now)
	}
}

// Last returns a station's last move, if that was recent.
func (h *History) Last(now mono.Time, station fdb.Key) (Record, bool) {
	r, found := h.records[station]
	if !found || r.hasExpired(now) {
		return Record{}, false
	}
	return r, true
}

// Next returns the counter for a move that was seen here. The move has crossed a notice
// if that was taken after it was seen, and then the clock alone says which is the later.
func (h *History) Next(now, seen mono.Time, station fdb.Key) (counter uint64, hasCrossed bool) {
	last, _ := h.Last(now, station)
	if last.Places[0].IsRemote() && last.notedAt > seen {
		return h.Clock(seen), true
	}
	return min(max(last.Counter+1, h.Clock(seen)), wire.MaxClock), false
}

// Note records a move unless a later one is known, and reports which, and whether the station flaps.
func (h *History) Note(now mono.Time, station fdb.Key, to fdb.Location, counter uint64) (isNews, flaps bool) {
	r, isKnown := h.Last(now, station)
	if isKnown && counter <= r.Counter {
		return false, now < r.flapsUntil
	}
	r.paidAt = min(max(r.paidAt, now).Add(flapInterval), now.Add(2*flapBurst*flapInterval))
	if r.paidAt.Sub(now) > flapBurst*flapInterval {
		r.flapsUntil = now.Add(memory / 2)
	}
	if r.Places[0] != to {
		r.Places = [2]fdb.Location{to, r.Places[0]}
	}
	r.Counter = counter
	r.notedAt = now
	if len(h.records) >= MaxRecords && now.Sub(h.sweptAt) > time.Second {
		h.sweptAt = now
		maps.DeleteFunc(h.records, func(_ fdb.Key, old Record) bool { return old.hasExpired(now) })
	}
	if _, hasRoom := h.records[station]; hasRoom || len(h.records) < MaxRecords {
		h.records[station] = r
	}
	return true, now < r.flapsUntil
}

// Flapping lists the stations that are damped.
func (h *History) Flapping(now mono.Time) (stations []fdb.Key) {
	for station, r := range h.records {
		if now < r.flapsUntil {
			stations = append(stations, station)
		}
	}
	slices.Sort(stations)
	return stations
}
