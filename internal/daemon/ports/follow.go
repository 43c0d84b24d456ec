package ports

import (
	"errors"
	"sync"
	"time"

	"bridged/internal/daemon/nicport"
	"bridged/internal/daemon/repairs"
	"bridged/internal/daemon/selection"
	"bridged/internal/host/nic"
)

// resurvey asks again whose each interface is, and maintains the ports that have changed.
// It returns how soon it must run again without an event, if at all.
func (m *Manager) resurvey() time.Duration {
	changed := m.changes.take()
	m.dropUnbound(changed)
	hadFailed := m.set.failures.Survey != nil
	plan, err := m.set.survey(m.set.settings)
	m.set.failures.Survey = err
	if err != nil {
		m.changes.keep(nic.Everything)
		return nicport.RetryPause
	}
	if hadFailed { // the links' states may not have been read either
		m.parts.Links.Refresh(nic.Everything)
	}
	m.parts.Fences.Free(&plan, func(i *nic.Interface) bool {
		return (changed[i.Index] || changed[nic.Everything]) && m.parts.Surveyor.IsUsed(i)
	})
	m.pool.Retries.Postpone(&plan)
	m.recorder.tolerate(&plan)
	for _, index := range plan.Remove {
		if found := plan.Census.ByIndex(index); found != nil && plan.Skipped[found.Name] != nil {
			m.parts.Log.Warn("a port is given back", "reason", plan.Skipped[found.Name])
		}
	}
	// What the box wants back does not wait for new ports.
	if len(plan.Remove) > 0 && len(plan.Add) > 0 {
		removals := plan
		removals.Add = nil
		_, m.set.failures.Survey = m.set.apply(&removals, options{})
		plan.Remove = nil
	}
	if _, err := m.set.apply(&plan, options{}); err != nil {
		m.set.failures.Survey = err
	}
	m.keepLocal(plan.Census)
	m.pool.ForgetGuestsRouters(plan.Census)
	inOrder := m.maintain(plan.Census, changed)
	m.recorder.tolerate(&plan)
	switch {
	case len(plan.Pending) > 0:
		return selection.AwaitPause
	case !inOrder || plan.HasHiddenUses || len(m.pool.Retries) > 0 || m.set.localFailure != nil:
		return nicport.RetryPause
	default:
		return 0
	}
}

// dropUnbound closes the ports whose interfaces have left and come back under the same index, to be taken anew.
func (m *Manager) dropUnbound(changed map[int]bool) {
	plan := selection.Plan{Settings: m.set.settings, Skipped: m.set.skipped, Conflicts: m.set.conflicts}
	for index, port := range m.pool.Ports {
		if changed[index] && port.IsUnbound() && !nic.IsGone(m.parts.Kernel, index) {
			plan.Remove = append(plan.Remove, index)
			m.parts.Repairs.Add(port.Interface.Name, repairs.SocketsUnbound)
		}
	}
	if len(plan.Remove) == 0 {
		return
	}
	var err error
	plan.Census, err = m.parts.Kernel.Census()
	if err == nil {
		_, err = m.set.apply(&plan, options{})
	}
	if err != nil {
		m.parts.Log.Warn("cannot open a deaf port again", "error", err)
	}
}

// maintain sees to the ports that events have named. One with which that fails is left to the next survey.
func (m *Manager) maintain(census *nic.Census, changed map[int]bool) (inOrder bool) {
	failed := m.pool.Maintain(census, changed, m.set.settings)
	for _, index := range failed {
		m.changes.keep(index)
	}
	if link := m.set.local.Link; link != nil && census.ByIndex(link.Index) != nil && (changed[nic.Everything] || changed[link.Index]) {
		m.set.local.HookCache(census.ByIndex(link.Index))
	}
	return len(failed) == 0
}

// keepLocal follows the local port's device, and makes it again if it has been deleted, or the box would be cut off.
func (m *Manager) keepLocal(census *nic.Census) {
	name, local := m.set.settings.Tap, m.set.local
	if name == "" {
		return
	}
	if local.Link != nil {
		// A device that is being deleted loses its addresses first.
		if found := census.ByIndex(local.Link.Index); found != nil && !nic.IsGone(m.parts.Kernel, found.Index) {
			m.set.localFailure = local.Follow(found, m.set.settings)
			m.set.failures.LocalMTU = m.set.localFailure
		}
		return
	}
	id, err := m.set.reserveLocalID()
	if err == nil {
		err = m.set.openLocal(id, nil, census)
	}
	if local.Link != nil {
		err = errors.Join(err, m.persistLocal())
		m.parts.Repairs.Add(name, repairs.LocalPortRemade)
	}
	m.set.localFailure = err
	if err != nil {
		m.set.skipped[name] = err
	}
}

// persistLocal lets a new local port outlive the daemon, and keep its carrier through a restart. The next survey gives it the cache.
func (m *Manager) persistLocal() error {
	link := m.set.local.Link
	if link == nil {
		m.parts.Supervisor.Hold(nil)
		return nil
	}
	m.changes.add(link.Index)
	m.parts.Supervisor.Hold(link.TAP.File())
	return link.TAP.Persist()
}

// look finds what no event tells of.
func (m *Manager) look(withAudit bool) {
	if hasSCTP := m.parts.Kernel.Features().HasSCTP; hasSCTP != m.hasSCTP {
		m.hasSCTP = hasSCTP
		m.changes.add(nic.Everything)
	}
	m.recorder.follow(m.parts.Plane.Table())
	counters, err := m.parts.Kernel.Counters()
	if err != nil || m.set.failures.Counters != nil {
		m.set.failures.Counters = err
		m.set.publish()
	}
	if err != nil {
		return
	}
	if m.parts.Plane.Busy() {
		backlogged := sync.OnceValue(m.parts.Kernel.Backlogged)
		for _, port := range m.pool.Ports {
			port.ExpireQueues(backlogged)
		}
	}
	if m.set.local.Link != nil {
		m.set.local.CountLosses(counters)
	}
	look := nicport.Look{Counters: counters, IsCaching: m.parts.Cache.State().On, Audits: withAudit, Changed: m.changes.add}
	if look.At(m.pool.Ports) {
		m.set.publish()
	}
}
