package daemon

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/host/nic"
)

// notes adds what only the daemon knows to the control plane's notes. The caller holds d.mu.
func (d *Daemon) notes() []api.Note {
	byName := map[string]*port{}
	for _, open := range d.ports {
		byName[open.device.Name] = open
	}
	notes := slices.Concat(d.residence.notes(), d.edits.notes(), d.settingsNotes(byName), d.interfaceNotes(byName), d.repairNotes(), d.dropNotes(byName))
	if usage := d.stations.Usage(); usage.Stations == usage.Capacity {
		notes = append(notes, api.Note{Problem: "the station table is full, so the port with the most stations loses some", Cure: "set learn_limit on that port, or raise fdb.capacity"})
	}
	return notes
}

// settingsNotes names what the settings ask for and do not get.
func (d *Daemon) settingsNotes(ports map[string]*port) (notes []api.Note) {
	for _, name := range slices.Sorted(maps.Keys(d.skipped)) {
		problem, cure, _ := strings.Cut(d.skipped[name].Error(), "; ")
		notes = append(notes, api.Note{Problem: "not a port: " + problem, Cure: cmp.Or(cure, "mend that and run bridged reload")})
	}
	for _, pattern := range slices.Compact(slices.Sorted(slices.Values(d.settings.Patterns()))) {
		_, hasMatched := d.matched[pattern]
		switch {
		case config.IsList(pattern): // has its warning
		case config.IsPattern(pattern) && !hasMatched:
			notes = append(notes, api.Note{Problem: "the pattern " + pattern + " matches no interface", Cure: "compare it with ip link; one that appears later is taken at once"})
		case !config.IsPattern(pattern) && ports[pattern] == nil && d.skipped[pattern] == nil:
			notes = append(notes, api.Note{Problem: pattern + " is missing", Cure: "it becomes a port as soon as it is there; if it is gone for good, run bridged port remove " + pattern})
		}
	}
	for _, static := range d.settings.Static {
		if ports[static.Port] == nil {
			notes = append(notes, api.Note{Problem: fmt.Sprintf("%v is not pinned, since %s is not a port", static.Address, static.Port), Cure: "correct the [[static]] entry, or add the port"})
		}
	}
	return append(notes, d.warningNotes(ports)...)
}

// interfaceNotes names what others have set on the ports.
func (d *Daemon) interfaceNotes(ports map[string]*port) (notes []api.Note) {
	for _, name := range slices.Sorted(maps.Keys(ports)) {
		if use, used := d.troubled[ports[name].index]; used {
			problem := fmt.Sprintf("%s has %s, which does not work on a port", name, use.What)
			if use.Vital {
				problem += " and will keep the daemon from starting again"
			}
			notes = append(notes, api.Note{Problem: problem, Cure: "take " + name + " out of the settings, or " + use.Cure})
		}
		notes = append(notes, ports[name].troubles...)
	}
	return notes
}

// markPatterns remembers which patterns have matched. One that has is no typo,
// and may well be empty while no guest runs. The caller holds both locks.
func (d *Daemon) markPatterns(census *nic.Census) {
	matched := map[string]bool{}
	for _, pattern := range slices.DeleteFunc(d.settings.Patterns(), func(name string) bool { return !config.IsPattern(name) }) {
		_, hasMatched := d.matched[pattern]
		matches := slices.ContainsFunc(census.Interfaces, func(i *nic.Interface) bool { return i.IsEthernet() && config.Match(pattern, i.Name) })
		if matches || hasMatched {
			matched[pattern] = matches
		}
	}
	d.matched = matched
}

func (d *Daemon) unmatchedPatterns() []string {
	unmatched := slices.DeleteFunc(d.settings.Patterns(), func(name string) bool { return !config.IsPattern(name) || d.matched[name] })
	slices.Sort(unmatched)
	return slices.Compact(unmatched)
}
