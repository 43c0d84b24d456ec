// Package health finds what is wrong with the daemon, its ports and its box, and words it as notes with their cures.
// The control plane has notes of its own, about the network.
package health

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/daemon/ports"
	"bridged/internal/daemon/repairs"
	"bridged/internal/history"
)

// lookPause lies between two looks, so that no note waits for someone to ask.
const lookPause = time.Second

// Noter is a part that words its own notes.
type Noter interface {
	Notes() []api.Note
}

// Monitor is safe for concurrent use once its fields are set. It only reads the parts that it looks at.
type Monitor struct {
	Source    Noter
	Residence *Residence
	Files     Files
	// Outputs are the listeners and the log.
	Outputs  []Noter
	Ports    func() *ports.Snapshot
	Repairs  *repairs.Log
	Drops    *Drops
	Stations *fdb.Table
	Events   *history.History
	Log      *slog.Logger

	mu       sync.Mutex
	warnings warnings
	// recorded are the notes of the last Publish.
	recorded history.Notes
	latest   atomic.Pointer[[]api.Note]
}

// Look returns the present notes.
func (m *Monitor) Look() []api.Note {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.look()
}

func (m *Monitor) look() []api.Note {
	open, now := m.Ports(), time.Now()
	notes := slices.Concat(m.Source.Notes(), m.Residence.notes(), descriptorNotes(), m.Files.notes())
	for _, output := range m.Outputs {
		notes = append(notes, output.Notes()...)
	}
	notes = slices.Concat(notes, m.Files.commandNotes(), lostVLANNotes(open), selectionNotes(open), m.warnings.notes(open),
		portNotes(open, now), failureNotes(open.Failures), m.Repairs.Notes(), m.Drops.notes(open, now))
	if usage := m.Stations.Usage(); usage.Stations == usage.Capacity {
		notes = append(notes, api.Note{Problem: "the station table is full, so the port with the most stations loses some", Cure: "set learn_limit on that port, or raise fdb.capacity"})
	}
	return notes
}

// Publish gives the present notes to Latest. First it logs the new ones, and makes events of those
// that have come or gone, so that the history has every note that another member may have seen.
func (m *Monitor) Publish() {
	m.mu.Lock()
	defer m.mu.Unlock()
	notes := m.look()
	for _, note := range m.recorded.Update(m.Events, time.Now(), notes) {
		m.Log.Warn(note.Problem, "cure", note.Cure)
	}
	m.latest.Store(&notes)
}

// Latest returns the notes that were last published. It never waits, so the control plane may call it.
func (m *Monitor) Latest() []api.Note {
	if notes := m.latest.Load(); notes != nil {
		return *notes
	}
	return nil
}

// Dismiss ends the notes about the past of some ports, whose settings the admin has just seen to.
func (m *Monitor) Dismiss(pattern string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.Drops.watch.end(pattern)
	m.Repairs.Dismiss(pattern)
}

// Run publishes again and again.
func (m *Monitor) Run(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(lookPause):
			m.Publish()
		}
	}
}
