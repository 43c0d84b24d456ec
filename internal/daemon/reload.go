package daemon

import (
	"cmp"
	"fmt"
	"os"

	"bridged/control"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/config"
	"bridged/internal/host/nic"
)

func (d *Daemon) loadSettings() (*config.Settings, error) {
	settings, err := d.Load()
	if err != nil {
		return nil, err
	}
	host, _ := os.Hostname() // a bridge works without a name of its own
	settings.Name = cmp.Or(settings.Name, host, "bridged")
	return settings, nil
}

// Reload reads the settings again and applies all of them, or none.
func (d *Daemon) Reload() (api.Reloaded, error) {
	result, err := d.reload()
	if err != nil {
		err = fmt.Errorf("%w (nothing was changed)", err)
		d.Log.Error("reload refused", "error", err)
		d.recordSettings("reload refused: " + err.Error())
		return result, err
	}
	d.dismissNotes("*")
	d.recordChanges("reloaded", result)
	d.Log.Info("reloaded", "added", result.Added, "removed", result.Removed, "changed", render.ChangeLines(result.Changed))
	return result, nil
}

func (d *Daemon) reload() (api.Reloaded, error) {
	d.changing.Lock()
	defer d.changing.Unlock()
	if err := d.loop.Do(func(*control.Bridge) {}); err != nil {
		return api.Reloaded{}, err
	}
	before := d.settings
	settings, err := d.loadSettings()
	if err == nil {
		settings, err = d.edits.list.Over(settings)
	}
	if err != nil {
		return api.Reloaded{}, err
	}
	if key := needsRestart(d.settings, settings); key != "" {
		return api.Reloaded{}, fmt.Errorf("%s cannot change while the daemon runs; restart it", key)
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
	result, err := d.carryOut(p, settings, requiredBy(settings, before))
	if err != nil {
		return result, err
	}
	d.switchCache(cacheState)
	d.describeChanges(&result, before)
	d.mu.Lock()
	d.edits.loss = nil
	d.mu.Unlock()
	for _, open := range d.ports {
		open.finisherErr = nil
		open.ringStuck = false
		if !open.isLocal() {
			open.claim.RetryRanking()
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
