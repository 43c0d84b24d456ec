package uplinks

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

// maxAbsence is how long an uplink is remembered after its member has left the island.
const maxAbsence = time.Minute

// history knows in which order the outside has seen this bridge's stations on the island's uplinks.
type history struct {
	uplinks map[uplinkKey]*sighting
	// clock counts the openings and the rounds.
	clock uint64
}

// uplinkKey is a port's ID without the priorities.
type uplinkKey wire.TreePort

func keyOf(id wire.TreePort) uplinkKey {
	return uplinkKey{Bridge: wire.MakeBridgeID(0, id.Bridge.Address()), Port: id.Number()}
}

type sighting struct {
	opening uint32
	isOpen  bool
	// isOwed is set from its opening until a round starts.
	isOwed bool
	// usedAt is the history's clock at the later of those two.
	usedAt uint64
	// leftAt is when it left the link state, or Never.
	leftAt mono.Time
}

// follow takes the island's uplinks after a change. One that is no longer among them counts as closed.
func (h *history) follow(all []*wire.AdvertUplink, now mono.Time) {
	for _, s := range h.uplinks {
		s.isOpen = false
		s.leftAt = min(s.leftAt, now)
	}
	for _, uplink := range all {
		key := keyOf(uplink.TreePort)
		s := cmp.Or(h.uplinks[key], &sighting{})
		h.uplinks[key] = s
		s.isOpen = uplink.State == wire.UplinkForwarding // what the other end does is only inferred
		s.leftAt = mono.Never
		if uplink.Opening != s.opening {
			h.clock++
			s.opening = uplink.Opening
			s.isOwed = true
			s.usedAt = h.clock
		}
	}
	maps.DeleteFunc(h.uplinks, func(_ uplinkKey, s *sighting) bool { return s.leftAt < now.Add(-maxAbsence) })
}

// owed lists the open uplinks that have just opened, and those that were in use before one that has closed.
// That is how it is when a mesh heals: the uplink of one half closes, and that of the other has been open all along.
func (h *history) owed() (owed []wire.TreePort) {
	var lastClosed uint64
	for _, s := range h.uplinks {
		if !s.isOpen {
			lastClosed = max(lastClosed, s.usedAt)
		}
	}
	for key, s := range h.uplinks {
		if s.isOpen && (s.isOwed || s.usedAt < lastClosed) {
			owed = append(owed, wire.TreePort(key))
		}
	}
	slices.SortFunc(owed, wire.TreePort.Compare)
	return owed
}

// settle takes the uplinks for which rounds start.
func (h *history) settle(started []wire.TreePort) {
	h.clock++
	for _, id := range started {
		s := h.uplinks[keyOf(id)]
		s.isOwed = false
		s.usedAt = h.clock
	}
}

// abandonIfClosed reports whether the round for an uplink must end, and then owes it another.
func (h *history) abandonIfClosed(id wire.TreePort) bool {
	s := h.uplinks[keyOf(id)]
	s.isOwed = s.isOwed || !s.isOpen
	return !s.isOpen
}
