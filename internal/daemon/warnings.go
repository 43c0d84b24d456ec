package daemon

import (
	"maps"
	"slices"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/host/netdev"
)

// maxAbsentExamined is how many of the latest commands for absent interfaces can have warnings.
const maxAbsentExamined = 16

// warnings are those of some settings and ports. They are kept, since finding them takes long with many rules.
type warnings struct {
	of    *config.Settings
	ports []netdev.Device
	list  []configfile.Warning
}

// withoutOldCommands leaves out those for guests that have long gone, of which there may be thousands.
func withoutOldCommands(settings *config.Settings, ports map[string]*port) *config.Settings {
	later := len(settings.PortRules)
	return settings.Keeping(func(rule *config.PortRule) bool {
		later--
		isForOne := rule.Origin.Source == config.FromCommand && rule.Effect != config.Excludes && !config.IsPattern(rule.Pattern)
		return !isForOne || ports[rule.Pattern] != nil || later < maxAbsentExamined
	})
}

// warningNotes names the settings that do not do what they seem to. The caller holds d.mu.
func (d *Daemon) warningNotes(ports map[string]*port) (notes []api.Note) {
	var devices []netdev.Device
	for _, name := range slices.Sorted(maps.Keys(ports)) {
		devices = append(devices, netdev.Device{Name: name, Kind: ports[name].device.Kind, Local: ports[name].isLocal()})
	}
	if d.warnings.of != d.settings || !slices.Equal(devices, d.warnings.ports) {
		d.warnings = warnings{of: d.settings, ports: devices, list: configfile.Warnings(withoutOldCommands(d.settings, ports), devices...)}
	}
	for _, warning := range d.warnings.list {
		_, hasMatched := d.matched[warning.List]
		if ports[warning.List] == nil && !hasMatched {
			notes = append(notes, api.Note{Problem: warning.Problem, Cure: warning.Cure})
		}
	}
	return notes
}
