// Package history keeps a bridge's latest events.
package history

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"bridged/internal/api"
)

// KeptOfKind is how many events of each kind are kept. So a station that keeps moving pushes out no lost link.
const KeptOfKind = 256

// fairShare is how many of those a subject may have before its events push out only its own.
const fairShare = KeptOfKind / 4

// History is safe for concurrent use. Its zero value is empty.
type History struct {
	mu     sync.Mutex
	byKind map[api.EventKind][]api.Event
	last   uint64
	// grown is closed by the next event. It is nil while nobody waits.
	grown chan struct{}
}

// Add gives an event its serial, and keeps it.
func (h *History) Add(event api.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.byKind == nil {
		h.byKind = map[api.EventKind][]api.Event{}
	}
	h.last++
	event.Serial = h.last
	kept := h.byKind[event.Kind]
	if len(kept) == KeptOfKind {
		gone := displacedBy(&event, kept)
		kept = slices.Delete(kept, gone, gone+1)
	}
	h.byKind[event.Kind] = append(kept, event)
	if h.grown != nil {
		close(h.grown)
		h.grown = nil
	}
}

// displacedBy returns the position of the event that must make room.
func displacedBy(event *api.Event, kept []api.Event) int {
	subject := subjectOf(event)
	oldest, count := 0, 0
	for i := len(kept) - 1; i >= 0; i-- {
		if subjectOf(&kept[i]) == subject {
			oldest = i
			count++
		}
	}
	if count < fairShare {
		return 0
	}
	return oldest
}

// subjectOf is an event's port. A note has none, but one about a port begins with its name.
func subjectOf(event *api.Event) string {
	firstWord, _, _ := strings.Cut(event.Text, " ")
	return cmp.Or(event.Port, firstWord)
}

// After returns the events since the one with a serial, and a channel that is closed by the next.
func (h *History) After(serial uint64) (api.Events, <-chan struct{}) {
	h.mu.Lock()
	defer h.mu.Unlock()
	events := []api.Event{}
	for _, kept := range h.byKind {
		first, _ := slices.BinarySearchFunc(kept, serial+1, func(e api.Event, serial uint64) int { return cmp.Compare(e.Serial, serial) })
		events = append(events, kept[first:]...)
	}
	slices.SortFunc(events, func(a, b api.Event) int { return cmp.Compare(a.Serial, b.Serial) })
	if h.grown == nil {
		h.grown = make(chan struct{})
	}
	return api.Events{Events: events, Forgotten: h.last - serial - uint64(len(events))}, h.grown
}
