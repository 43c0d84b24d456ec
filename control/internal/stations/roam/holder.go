package roam

import (
	"maps"
	"slices"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// trimShare is the part of the bridge's room that is freed at a time, since that takes a search of all queues.
const trimShare = 16

// Limits are in bytes.
type Limits struct{ Station, Bridge int }

type queue struct {
	from   fdb.Location
	frames []forward.Event
	usage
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
	usage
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

// Hold keeps a frame for a station that is away from a place. If there is no room,
// it displaces the newest frames of an origin that holds twice as much as its own.
func (h *Holder) Hold(frame forward.Event, from fdb.Location, limits Limits) (isHeld bool, displaced []forward.Event) {
	q := h.queues[frame.Station]
	if q == nil {
		q = &queue{from: from}
	}
	origin, size := weigh(&frame)
	if lacking := q.bytes + size - limits.Station; lacking > 0 {
		if hog, found := q.hog(origin, size); found {
			displaced = h.trim(q, hog, lacking)
		}
	}
	if lacking := h.bytes + size - limits.Bridge; lacking > 0 && q.bytes+size <= limits.Station {
		if hog, found := h.hog(origin, size); found {
			displaced = append(displaced, h.trimAll(hog, max(lacking, limits.Bridge/trimShare))...)
		}
	}
	if q.bytes+size > limits.Station || h.bytes+size > limits.Bridge {
		return false, displaced
	}
	q.frames = append(q.frames, frame)
	q.add(origin, size)
	h.add(origin, size)
	h.queues[frame.Station] = q
	return true, displaced
}

// trim takes an origin's newest frames out of a queue, until some bytes are free or it has none there.
func (h *Holder) trim(q *queue, of forward.Origin, bytes int) (displaced []forward.Event) {
	for i := len(q.frames) - 1; bytes > 0 && q.byOrigin[of] > 0; i-- {
		if origin, size := weigh(&q.frames[i]); origin == of {
			displaced = append(displaced, q.frames[i])
			q.frames = slices.Delete(q.frames, i, i+1)
			q.add(origin, -size)
			h.add(origin, -size)
			bytes -= size
		}
	}
	return displaced
}

func (h *Holder) trimAll(of forward.Origin, bytes int) (displaced []forward.Event) {
	goal := h.bytes - bytes
	for _, station := range slices.Sorted(maps.Keys(h.queues)) {
		q := h.queues[station]
		displaced = append(displaced, h.trim(q, of, h.bytes-goal)...)
		if len(q.frames) == 0 {
			delete(h.queues, station)
		}
	}
	return displaced
}

// Take returns a station's frames in the order of their arrival, and holds them no longer.
func (h *Holder) Take(station fdb.Key) []forward.Event {
	q := h.queues[station]
	if q == nil {
		return nil
	}
	delete(h.queues, station)
	for origin, bytes := range q.byOrigin {
		h.add(origin, -bytes)
	}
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

// frameOverhead keeps a flood of tiny frames within the limits too.
const frameOverhead = 128

// usage counts held bytes, in all and by the port at which their frames entered the island.
type usage struct {
	bytes    int
	byOrigin map[forward.Origin]int
}

func weigh(frame *forward.Event) (origin forward.Origin, bytes int) {
	return forward.OriginOf(&frame.Header), len(frame.Bytes) + frameOverhead
}

func (u *usage) add(origin forward.Origin, bytes int) {
	if u.byOrigin == nil {
		u.byOrigin = map[forward.Origin]int{}
	}
	u.bytes += bytes
	u.byOrigin[origin] += bytes
	if u.byOrigin[origin] == 0 {
		delete(u.byOrigin, origin)
	}
}

// hog finds the origin that holds the most, if that is twice what another would hold with some bytes more.
func (u *usage) hog(other forward.Origin, bytes int) (hog forward.Origin, found bool) {
	most := 0
	for origin, held := range u.byOrigin {
		if held > most || held == most && origin < hog {
			hog, most = origin, held
		}
	}
	return hog, most >= 2*(u.byOrigin[other]+bytes)
}
