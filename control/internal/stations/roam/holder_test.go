package roam

import (
	"testing"

	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

func TestASenderThatFillsTheRoomGivesWayToAnother(t *testing.T) {
	const size, room = 1000, 100
	const loud, quiet = 1, 2
	for name, c := range map[string]struct {
		limits   Limits
		stations fdb.Key
	}{
		"of one station": {Limits{Station: room * size, Bridge: 10 * room * size}, 1},
		"of the bridge":  {Limits{Station: room * size, Bridge: room * size}, 10},
	} {
		h, held := NewHolder(), map[uint16]int{}
		send := func(port uint16, frames fdb.Key) {
			for i := range frames {
				frame := forward.Event{Station: 1 + i%c.stations, Bytes: make([]byte, size-frameOverhead), Header: wire.Header{SourcePort: port}}
				isHeld, displaced := h.Hold(frame, fdb.Away(0, false), c.limits)
				if isHeld {
					held[port]++
				}
				for _, other := range displaced {
					held[other.Header.SourcePort]--
				}
			}
		}
		send(loud, 2*room)
		if held[loud] != room {
			t.Errorf("%s: a lone sender holds %d frames", name, held[loud])
		}
		send(quiet, room/4)
		send(loud, room)
		if held[quiet] != room/4 || held[loud]+held[quiet] != room {
			t.Errorf("%s: the senders hold %v", name, held)
		}
		if left := h.End(Absence{Place: fdb.Away(0, false)}); len(left) != room || h.Bytes() != 0 || len(h.byOrigin) != 0 {
			t.Errorf("%s: %d frames were left, and %+v is still counted", name, len(left), h.usage)
		}
	}
}
