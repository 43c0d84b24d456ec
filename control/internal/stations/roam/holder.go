package roam

import (
	"maps"
	"slices"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// frameOverhead keeps a flood of tiny frames within the limits too.
const frameOverhead = 128

// Limits are in bytes.
type Limits struct{ Station, Bridge int }

type queue struct {
	from   fdb.Location
	frames []forward.Event
	bytes  int
}

// Absence is a station that was said to have left, or with no Station, all those of a port that went down.
type Absence struct {
	Place   fdb.Location
	Station fdb.Key
}

// Holder keeps the frames of stations that are away.
type Holder struct {
	absences map[Absence]mono.Time
	queues   map[fdb.Key]*queue
	bytes    int
}

// NewHolder returns a holder that waits for nobody.
func NewHolder() *Holder {
	return &Holder{absences: map[Absence]mono.Time{}, queues: map[fdb.Key]*queue{}}
}

// Begin starts to wait.
func (h *Holder) Begin(absence Absence, until mono.Time) { h.absences[absence] = until }

// Waits reports whether an absence has begun and not ended.
func (h *Holder) Waits(absence Absence) bool {
	_, found := h.absences[absence]
	return found
}

// Hold keeps a frame for a station that is away from a place, if there is room.
func (h *Holder) Hold(frame forward.Event, from fdb.Location, limits Limits) bool {
	q, size := h.queues[frame.Station], len(frame.Bytes)+frameOverhead
	if q == nil {
		q = &queue{from: from}
	}
	if q.bytes+size > limits.Station || h.bytes+size > limits.Bridge {
		return false
	}
	q.frames = append(q.frames, frame)
	q.bytes += size
	h.bytes += size
	h.queues[frame.Station] = q
	return true
}

// Take returns a station's frames in the order of their arrival, and holds them no longer.
func (h *Holder) Take(station fdb.Key) []forward.Event {
	q := h.queues[station]
	if q == nil {
		return nil
	}
	delete(h.queues, station)
	h.bytes -= q.bytes
	return q.frames
}

// End stops waiting, and returns the frames that are left.
func (h *Holder) End(absence Absence) (frames []forward.Event) {
	delete(h.absences, absence)
	for _, station := range slices.Sorted(maps.Keys(h.queues)) {
		if h.queues[station].from == absence.Place && (absence.Station == 0 || absence.Station == station) {
			frames = append(frames, h.Take(station)...)
		}
	}
	return frames
}

// Overdue returns the absences that have lasted too long, and when the next will have.
func (h *Holder) Overdue(now mono.Time) (overdue []Absence, next mono.Time) {
	next = mono.Never
	for absence, until := range h.absences {
		if now >= until {
			overdue = append(overdue, absence)
		} else {
			next = min(next, until)
		}
	}
	return overdue, next
}

// Bytes is how much is held.
func (h *Holder) Bytes() int { return h.bytes }
