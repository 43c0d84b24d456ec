package routes

import (
	"math"
	"slices"
	"time"

	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// lossDelay keeps the news of a lost link out of the way of the updates that heal it, and spares it after a neighbour's restart.
const lossDelay = 500 * time.Millisecond

// TellNotes sets the number of this bridge's problems in its link state.
func (r *Part) TellNotes(count int) {
	r.notes = uint8(min(count, math.MaxUint8))
	r.outdatedAt = r.facts.Now
}

// troubles lists the links that flap, and those that are lost. What is said of the first does not change with each flap.
func (r *Part) troubles() (troubles []wire.AdvertTrouble) {
	for p := range r.wires.Ports {
		if !r.IsDamped(p) {
			continue
		}
		missed, isKnown := r.wires.MissedOn(p)
		if !isKnown && p.Link() != nil {
			missed.Neighbor = p.Neighbor()
			isKnown = true
		}
		if isKnown {
			flapping := describeTrouble(missed.Neighbor)
			flapping.Port = p.Number()
			flapping.Cost = p.Cost()
			troubles = append(troubles, flapping)
		}
	}
	flapping := troubles
	for _, missed := range r.wires.Missed() {
		hasMoved := missed.OnMedium && r.island.Reaches(missed.ID)
		flaps := slices.ContainsFunc(flapping, func(t wire.AdvertTrouble) bool { return t.PortName == missed.Port && t.Neighbor == missed.ID })
		if !hasMoved && !flaps && r.facts.Now >= missed.Since.Add(lossDelay) {
			lost := describeTrouble(missed.Neighbor)
			lost.LostAt = max(missed.LostAt.UnixMilli(), 1)
			troubles = append(troubles, lost)
		}
	}
	return troubles
}

func describeTrouble(n netdev.Neighbor) wire.AdvertTrouble {
	return wire.AdvertTrouble{Neighbor: n.ID, Name: n.Name, PortName: n.Port, TheirPortName: n.TheirPort}
}
