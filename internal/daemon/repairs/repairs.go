// Package repairs records what went wrong with interfaces and what the daemon did about it, for the status.
package repairs

import (
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"bridged/internal/api"
	"bridged/internal/config"
)

// shownFor is how long a repair stays in the status, unless the admin reloads.
const shownFor = 5 * time.Minute

// Log goes by the interfaces' names, so that it outlasts a port that is taken anew. It is safe for concurrent use.
type Log struct {
	log *slog.Logger

	mu     sync.Mutex
	byName map[string]*[kinds]entry
	ports  []string
}

type entry struct {
	count uint64
	at    time.Time
	cause error
}

func (e entry) isShown() bool { return time.Since(e.at) < shownFor }

// New returns an empty one.
func New(log *slog.Logger) *Log { return &Log{log: log, byName: map[string]*[kinds]entry{}} }

// SetPorts names the interfaces whose counts are kept after their notes have ended.
func (l *Log) SetPorts(names []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ports = names
}

// Add records a repair.
func (l *Log) Add(name string, kind Kind) { l.AddFailure(name, kind, nil) }

// AddFailure records something that could not be put right.
func (l *Log) AddFailure(name string, kind Kind, cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	maps.DeleteFunc(l.byName, func(other string, entries *[kinds]entry) bool {
		return !slices.ContainsFunc(entries[:], entry.isShown) && !slices.Contains(l.ports, other)
	})
	if l.byName[name] == nil {
		l.byName[name] = &[kinds]entry{}
	}
	last := l.byName[name][kind]
	// Package health logs a note's first appearance.
	if last.isShown() && time.Since(last.at) > time.Second {
		l.log.Warn(name+" "+notes[kind].Problem, "cure", notes[kind].Cure)
	}
	l.byName[name][kind] = entry{count: last.count + 1, at: time.Now(), cause: cause}
}

// Reopens counts the times that a port went deaf and was opened again.
func (l *Log) Reopens(name string) (count uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if entries := l.byName[name]; entries != nil {
		for _, e := range entries[:FenceRestored] {
			count += e.count
		}
	}
	return count
}

// Notes names the recent repairs.
func (l *Log) Notes() (shown []api.Note) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(l.byName)) {
		for kind, e := range l.byName[name] {
			if !e.isShown() {
				continue
			}
			note := api.Note{Problem: name + " " + notes[kind].Problem, Cure: notes[kind].Cure}
			if e.cause != nil {
				note.Problem += ": " + e.cause.Error()
			}
			shown = append(shown, note.Counted(e.count))
		}
	}
	return shown
}

// Dismiss ends the notes of the interfaces that a pattern matches, and keeps their counts.
func (l *Log) Dismiss(pattern string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for name, entries := range l.byName {
		if config.Match(pattern, name) {
			for kind := range entries {
				entries[kind].at = time.Time{}
			}
		}
	}
}
