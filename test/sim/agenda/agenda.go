// Package agenda orders the events of a simulation.
package agenda

import "bridged/internal/base/mono"

type appointment struct {
	at    mono.Time
	order uint32
	slot  uint32
}

// Agenda is a heap of events, in which those of one instant keep their order.
type Agenda[Event any] struct {
	heap  []appointment
	slots []Event
	free  []uint32
	added uint32
}

func (a appointment) before(b appointment) bool {
	return a.at < b.at || a.at == b.at && a.order < b.order
}

// Next is the time of the first event.
func (a *Agenda[Event]) Next() mono.Time {
	if len(a.heap) == 0 {
		return mono.Never
	}
	return a.heap[0].at
}

// Add schedules an event.
func (a *Agenda[Event]) Add(at mono.Time, h Event) {
	if len(a.free) == 0 {
		a.free = append(a.free, uint32(len(a.slots)))
		a.slots = append(a.slots, h)
	}
	slot := a.free[len(a.free)-1]
	a.free = a.free[:len(a.free)-1]
	a.slots[slot] = h
	a.added++
	a.heap = append(a.heap, appointment{at: at, order: a.added, slot: slot})
	for i := len(a.heap) - 1; a.heap[i].before(a.heap[(i-1)/2]); i = (i - 1) / 2 {
		a.heap[i], a.heap[(i-1)/2] = a.heap[(i-1)/2], a.heap[i]
	}
}

// Take removes the first event.
func (a *Agenda[Event]) Take() (mono.Time, Event) {
	first := a.heap[0]
	last := len(a.heap) - 1
	a.heap[0] = a.heap[last]
	a.heap = a.heap[:last]
	a.free = append(a.free, first.slot)
	for i := 0; 2*i+1 < last; {
		child := 2*i + 1
		if child+1 < last && a.heap[child+1].before(a.heap[child]) {
			child++
		}
		if !a.heap[child].before(a.heap[i]) {
			break
		}
		a.heap[i], a.heap[child] = a.heap[child], a.heap[i]
		i = child
	}
	return first.at, a.slots[first.slot]
}
