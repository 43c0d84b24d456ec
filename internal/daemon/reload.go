package daemon

import (
	"errors"
	"fmt"

	"bridged/control"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/base/plain"
	"bridged/internal/config"
	"bridged/internal/host/nic"
)

// Reload reads the settings again and applies all of them, or none.
func (d *Daemon) Reload() (api.Reloaded, error) {
	result, err := d.reload()
	if err != nil {
		err = fmt.Errorf("%w (nothing was changed)", err)
		d.Log.Error("reload refused", "error", err)
		d.recordSettings("reload refused: " + plain.Message(err.Error()))
		return result, err
	}
	d.dismissNotes("*")
	d.recordChanges("reloaded", result)
	d.Log.Info("reloaded", "added", result.Added, "removed", result.Removed, "changed", render.ChangeLines(result.Changed))
	return result, nil
}

// errNeedsRestart refuses settings that a start would take.
var errNeedsRestart = errors.New("cannot change while the daemon runs; restart it")

func (d *Daemon) reload() (result api.Reloaded, err error) {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	loaded, err := d.source.Reload()
	if err == nil {
		result, err = d.applySettings(loaded.Settings)
	}
	switch {
	case err == nil:
		d.source.Accept(loaded)
		d.storeReservations() // the settings may have taken some over
		d.reservations.loss.Store(nil)
	case errors.Is(err, errNeedsRestart):
		d.source.Refuse(nil)
	default:
		d.source.Refuse(err)
	}
	return result, err
}

func (d *Daemon) applySettings(settings *config.Settings) (api.Reloaded, error) {
	d.changing.Lock()
	defer d.changing.Unlock()
	if err := d.loop.Do(func(*control.Bridge) {}); err != nil {
		return api.Reloaded{}, err
	}
	before := d.settings
	settings, err := d.edits.list.Over(settings)
	if err != nil {
		return api.Reloaded{}, err
	}
	if key := needsRestart(d.settings, settings); key != "" {
		return api.Reloaded{}, fmt.Errorf("%s %w", key, errNeedsRestart)
	}
	clear(d.setbacks)
	d.owners.routeChanged(nic.Everything)
	p, err := d.survey(settings)
	if err == nil {
		err = p.check(settings, d.settings)
	}
	if err != nil {
		return api.Reloaded{}, err
	}
	cacheState, err := d.loadCache(settings)
	if err != nil {
		return api.Reloaded{}, err
	}
	defer d.changes.add(nic.Everything)
	result, err := d.carryOut(p, settings, requiredBy(p.settings, before))
	if err != nil {
		return result, err
	}
	d.switchCache(cacheState)
	d.describeChanges(&result, before, "")
	d.followSettings()
	d.mu.Lock()
	d.edits.loss = nil
	d.memory.loss = nil
	d.mu.Unlock()
	for _, open := range d.ports {
		open.finisherErr = nil
		open.ringStuck = false
		if !open.isLocal() {
			open.claim.Qdisc().Retry()
		}
	}
	d.tendChanged(p.census, map[int]bool{nic.Everything: true})
	return result, nil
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
