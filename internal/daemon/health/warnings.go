package health

import (
	"slices"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/config/explain"
	"bridged/internal/daemon/ports"
	"bridged/internal/host/netdev"
)

// maxAbsentExamined is how many of the latest commands for absent interfaces can have warnings.
const maxAbsentExamined = 16

// warnings are those of some settings and ports. They are kept, since finding them takes long with many rules.
type warnings struct {
	settings *config.Settings
	devices  []netdev.Device
	list     []explain.Warning
}

// notes names the settings that do not do what they seem to.
func (w *warnings) notes(open *ports.Snapshot) (notes []api.Note) {
	var devices []netdev.Device
	for _, port := range open.Ports {
		devices = append(devices, netdev.Device{Name: port.Name, Kind: port.Kind, Local: port.Local})
	}
	if w.settings != open.Settings || !slices.Equal(devices, w.devices) {
		list := explain.Warnings(withoutOldCommands(open), devices...)
		*w = warnings{settings: open.Settings, devices: devices, list: list}
	}
	for _, warning := range w.list {
		_, hasMatched := open.Matched[warning.List]
		if !open.Has(warning.List) && !hasMatched {
			notes = append(notes, api.Note{Problem: warning.Problem, Cure: warning.Cure})
		}
	}
	return notes
}

// withoutOldCommands leaves out those for guests that have long gone, of which there may be thousands.
func withoutOldCommands(open *ports.Snapshot) *config.Settings {
	later := len(open.Settings.PortRules)
	return open.Settings.Keeping(func(rule *config.PortRule) bool {
		later--
		isForOne := rule.Origin.Source == config.FromCommand && rule.Effect != config.Excludes && !config.IsPattern(rule.Pattern)
		return !isForOne || open.Has(rule.Pattern) || later < maxAbsentExamined
	})
}
