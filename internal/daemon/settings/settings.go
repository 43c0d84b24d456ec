// Package settings changes the settings of a running daemon, by a reload or a port command, and says what has changed.
package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/base/plain"
	"bridged/internal/config"
	"bridged/internal/daemon/ports"
	"bridged/internal/daemon/settings/stored"
	"bridged/internal/daemon/source"
	"bridged/internal/history"
)

// Ports is the part that holds the settings in force, and makes the ports follow them.
type Ports interface {
	Snapshot() *ports.Snapshot
	// Do runs one change at a time, which keeps the commands in step with the settings in force.
	Do(change func() (api.Reloaded, error)) (api.Reloaded, error)
	Reload(*config.Settings) (api.Reloaded, error)
	Edit(ports.Edit) (api.Reloaded, error)
}

// Manager is safe for concurrent use once its fields are set, but for EndRemovals, which belongs on the ports' goroutine.
type Manager struct {
	Source   *source.Source
	Commands *stored.Commands
	Ports    Ports
	// NameOf resolves an altname, and IndexOf gives zero for an interface that does not exist.
	NameOf  func(name string) string
	IndexOf func(name string) int
	// Dismiss ends the notes about the past of the ports that a pattern matches.
	Dismiss func(pattern string)
	Events  *history.History
	Log     *slog.Logger

	// reloading keeps reloads in order. Only they wait while a file is read.
	reloading sync.Mutex
}

// Reload reads the settings again and applies all of them, or none.
func (m *Manager) Reload() (api.Reloaded, error) {
	result, err := m.reload()
	if err != nil {
		err = fmt.Errorf("%w (nothing was changed)", err)
		m.Log.Error("reload refused", "error", err)
		m.record("reload refused", plain.Message(err.Error()))
		return result, err
	}
	m.record("reloaded", summarize(result))
	m.Log.Info("reloaded", "added", result.Added, "removed", result.Removed, "changed", render.ChangeLines(result.Changed))
	return result, nil
}

// change also ends the notes about the past of some ports, since the admin has seen to them.
// That must come before the next survey, whose findings are new.
func (m *Manager) change(pattern string, apply func() (api.Reloaded, error)) (api.Reloaded, error) {
	return m.Ports.Do(func() (api.Reloaded, error) {
		result, err := apply()
		if err == nil {
			m.Dismiss(pattern)
		}
		return result, err
	})
}

func (m *Manager) record(command, outcome string) {
	m.Events.Add(api.Event{Time: time.Now(), Kind: api.EventSettings, Text: command + ": " + outcome})
}

// errNeedsRestart refuses settings that a start would take.
var errNeedsRestart = errors.New("cannot change while the daemon runs; restart it")

func (m *Manager) reload() (result api.Reloaded, err error) {
	m.reloading.Lock()
	defer m.reloading.Unlock()
	loaded, err := m.Source.Reload()
	if err == nil {
		result, err = m.change("*", func() (api.Reloaded, error) { return m.apply(loaded.Settings) })
	}
	switch {
	case err == nil:
		m.Source.Accept(loaded)
		m.Commands.DismissLoss()
	case errors.Is(err, errNeedsRestart):
		m.Source.Refuse(nil)
	default:
		m.Source.Refuse(err)
	}
	return result, err
}

func (m *Manager) apply(fromFile *config.Settings) (api.Reloaded, error) {
	wanted, err := m.Commands.List().Over(fromFile)
	if err != nil {
		return api.Reloaded{}, err
	}
	before := m.Ports.Snapshot().Settings
	if key := needsRestart(before, wanted); key != "" {
		return api.Reloaded{}, fmt.Errorf("%s %w", key, errNeedsRestart)
	}
	result, err := m.Ports.Reload(wanted)
	if err == nil {
		result.Changed = changesOf(result, before, m.Ports.Snapshot(), "")
	}
	return result, err
}

func needsRestart(old, wanted *config.Settings) (key string) {
	switch {
	case wanted.ID != old.ID:
		return "id"
	case wanted.Tap != old.Tap:
		return "tap"
	case wanted.Metrics != old.Metrics:
		return "metrics"
	case wanted.Workers != old.Workers:
		return "workers"
	case wanted.FDBCapacity != old.FDBCapacity:
		return "fdb.capacity"
	default:
		return ""
	}
}
