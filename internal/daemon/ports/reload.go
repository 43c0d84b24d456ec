package ports

import (
	"errors"
	"slices"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

var errStopped = errors.New("the daemon is stopping")

// Do runs a change on the manager's goroutine, where alone Reload and Edit may be called. It publishes the outcome before it returns.
func (m *Manager) Do(change func() (api.Reloaded, error)) (result api.Reloaded, err error) {
	done := make(chan struct{})
	call := func() {
		defer close(done)
		result, err = change()
		m.set.publish()
	}
	select {
	case m.calls <- call:
		<-done
		return result, err
	case <-m.stopped:
		return result, errStopped
	}
}

// Reload puts all of some settings in force, or none. It also tries again whatever the ports have given up.
func (m *Manager) Reload(settings *config.Settings) (api.Reloaded, error) {
	clear(m.pool.Retries)
	m.parts.Surveyor.Routes.Changed(nic.Everything)
	plan, err := m.set.survey(settings)
	if err != nil {
		return api.Reloaded{}, err
	}
	required := plan.Required(m.set.settings)
	if err := plan.Check(required); err != nil {
		return api.Reloaded{}, err
	}
	cacheState, err := m.parts.Cache.Prepare(settings)
	if err != nil {
		return api.Reloaded{}, err
	}
	defer m.changes.add(nic.Everything)
	result, err := m.set.apply(&plan, options{isVital: among(required)})
	if err != nil {
		return result, err
	}
	// Each port starts with the cache when it is maintained, and stops at once.
	m.parts.Cache.Set(cacheState)
	if !cacheState.On {
		m.parts.Links.StopCaching()
	}
	m.recorder.record(m.recorder.Update)
	m.parts.State.DismissLoss()
	for _, port := range m.pool.Ports {
		port.Retry()
	}
	m.maintain(plan.Census, map[int]bool{nic.Everything: true})
	return result, nil
}

// Edit carries out a port command, or changes nothing.
func (m *Manager) Edit(edit Edit) (api.Reloaded, error) {
	plan, err := m.set.survey(edit.Settings)
	if err == nil && edit.MustOpen {
		err = plan.CheckNamed(edit.Name)
	}
	if err != nil {
		return api.Reloaded{}, err
	}
	// Other interfaces are left to the next survey, so that the answer is about the command alone.
	isMeant := func(name string) bool { return config.Match(edit.Name, name) }
	plan.Add = slices.DeleteFunc(plan.Add, func(found *nic.Interface) bool { return !isMeant(found.Name) })
	plan.Remove = slices.DeleteFunc(plan.Remove, func(index int) bool { return !isMeant(m.set.link(index).Device().Name) })
	var matched []netdev.Device
	for _, found := range plan.Census.Interfaces {
		if isMeant(found.Name) {
			matched = append(matched, found.Device)
			m.changes.keep(found.Index)
		}
	}
	m.changes.ring()
	edit.Store(plan.Settings, matched)
	result, err := m.set.apply(&plan, options{isVital: isMeant, edited: edit.Name})
	m.recorder.record(m.recorder.Update)
	return result, err
}
