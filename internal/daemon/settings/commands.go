package settings

import (
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/config"
	"bridged/internal/config/portedit"
	"bridged/internal/daemon/ports"
	"bridged/internal/daemon/selection"
	"bridged/internal/daemon/settings/stored"
	"bridged/internal/daemon/state"
	"bridged/internal/host/netdev"
)

// EditPort carries out a port command.
func (m *Manager) EditPort(verb portedit.Verb, request api.PortRequest) (api.Reloaded, error) {
	command := portedit.Edit{Verb: verb, Name: request.Name, Keys: request.Keys}
	result, err := m.change(request.Name, func() (api.Reloaded, error) { return m.editPort(command) })
	if err != nil {
		return result, err
	}
	m.record(fmt.Sprintf("port %s %s", verb, request.Name), summarize(result))
	m.Log.Info("port "+string(verb), "name", request.Name, "changed", render.ChangeLines(result.Changed))
	return result, nil
}

func (m *Manager) editPort(command portedit.Edit) (api.Reloaded, error) {
	m.EndRemovals()
	command.Name = m.NameOf(command.Name)
	if !utf8.ValidString(command.Name) { // the file of commands could not hold it
		return api.Reloaded{}, fmt.Errorf("the interface's own name %q is not UTF-8; rename it, or use a pattern with ? for each such byte", command.Name)
	}
	command.Index = m.IndexOf(command.Name)
	before := m.Ports.Snapshot()
	list, evicted, err := m.listWith(command, before)
	if err != nil {
		return api.Reloaded{}, err
	}
	result, err := m.applyList(list, command)
	if err != nil {
		return result, err
	}
	if evicted != "" {
		m.Log.Info("forgot the oldest port command for an absent interface", "name", evicted)
	}
	result.Changed = changesOf(result, before.Settings, m.Ports.Snapshot(), command.Name)
	return result, nil
}

// listWith makes room for a command if it must, and returns the name that had to go.
func (m *Manager) listWith(command portedit.Edit, open *ports.Snapshot) (list portedit.Edits, evicted string, err error) {
	list, err = m.Commands.List().With(command, open.Settings)
	if errors.Is(err, portedit.ErrTooManyEdits) {
		// The ports spare asking the kernel.
		list, evicted = m.Commands.List().Evicting(func(name string) bool { return !open.Has(name) && m.IndexOf(name) == 0 })
		list, err = list.With(command, open.Settings)
	}
	return list.Trimmed(func() []string { return withKnownVLANs(open) }), evicted, err
}

// withKnownVLANs names the ports that no lost command keeps closed.
func withKnownVLANs(open *ports.Snapshot) (names []string) {
	for _, port := range open.Ports {
		if !open.Settings.PortOn(port.Device).LostVLANOn(port.Device) && !config.IsPattern(port.Name) {
			names = append(names, port.Name)
		}
	}
	return names
}

// applyList puts a list of commands in force and stores it.
func (m *Manager) applyList(list portedit.Edits, command portedit.Edit) (api.Reloaded, error) {
	before := m.Ports.Snapshot().Settings
	wanted, err := list.Over(before)
	if err != nil {
		return api.Reloaded{}, err
	}
	oldList := m.Commands.List()
	isStored := false
	result, err := m.Ports.Edit(ports.Edit{
		Settings: wanted,
		Name:     command.Name,
		MustOpen: command.Verb == portedit.Add && !config.IsPattern(command.Name),
		// It is stored first, so that no crash leaves a guest running under a command that the next daemon lacks.
		Store: func(after *config.Settings, matched []netdev.Device) {
			m.Commands.Store(list, command.Name, newGuests(before, after, matched))
			isStored = true
		},
	})
	if err != nil && isStored {
		m.Commands.Store(oldList, command.Name, nil)
	}
	return result, err
}

func newGuests(before, after *config.Settings, devices []netdev.Device) (guests []stored.NewGuest) {
	for _, device := range devices {
		verb := state.ProvenanceOf(after, device).GuestBy
		if verb != "" && !config.IsPattern(device.Name) && selection.IsGuest(after, device) && !selection.IsGuest(before, device) {
			guests = append(guests, stored.NewGuest{Name: device.Name, By: verb})
		}
	}
	return guests
}

// noInterface is a name that the kernel refuses.
const noInterface = "/"

// EndRemovals forgets that a pattern's interface was removed once it has gone, since its name will be another's.
// The ports call it before each survey, which would otherwise take the address that a new guest has advertised for the box's own.
func (m *Manager) EndRemovals() {
	hasEnded := func(edit portedit.Edit) bool { return edit.Index != 0 && m.IndexOf(edit.Name) != edit.Index }
	if !slices.ContainsFunc(m.Commands.List(), hasEnded) {
		return
	}
	list := slices.DeleteFunc(slices.Clone(m.Commands.List()), hasEnded)
	if _, err := m.applyList(list, portedit.Edit{Verb: portedit.Remove, Name: noInterface}); err != nil {
		m.Log.Warn("cannot forget a removed port", "error", err)
	}
}
