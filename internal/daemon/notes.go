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

// So many ports, or patterns, get a note of their own for the same thing.
const (
	maxAlike     = 8
	maxUnmatched = 32
)

// notes adds what only the daemon knows to the control plane's notes. The caller holds d.mu.
func (d *Daemon) notes() []api.Note {
	byName := map[string]*port{}
	for _, open := range d.ports {
		byName[open.device.Name] = open
	}
	notes := slices.Concat(d.serviceNotes(), d.editNotes(byName), d.settingsNotes(byName), d.interfaceNotes(byName),
		d.careNotes(byName), d.lapses.notes(), d.repairNotes(), d.dropNotes(byName))
	if usage := d.stations.Usage(); usage.Stations == usage.Capacity {
		notes = append(notes, api.Note{Problem: "the station table is full, so the port with the most stations loses some", Cure: "set learn_limit on that port, or raise fdb.capacity"})
	}
	return notes
}

// serviceNotes names what the daemon lacks of its box: memory, descriptors, files, listeners and a reader of its log.
func (d *Daemon) serviceNotes() []api.Note {
	return slices.Concat(d.source.Notes(), d.residence.notes(), descriptorNotes(), d.storageNotes(), d.reservations.notes(), d.control.notes(), d.web.notes(), d.Log.notes())
}

// settingsNotes names what the settings ask for and do not get.
func (d *Daemon) settingsNotes(ports map[string]*port) (notes []api.Note) {
	for _, name := range slices.Sorted(maps.Keys(d.skipped)) {
		problem, cure, _ := strings.Cut(d.skipped[name].Error(), "; ")
		notes = append(notes, api.Note{Problem: "not a port: " + problem, Cure: cmp.Or(cure, "mend that and run bridged reload")})
	}
	var missing, unmatched []string
	for _, pattern := range slices.Compact(slices.Sorted(slices.Values(d.settings.Patterns()))) {
		_, hasMatched := d.matched[pattern]
		switch {
		case config.IsList(pattern): // has its warning
		case config.IsPattern(pattern) && !hasMatched:
			unmatched = append(unmatched, pattern)
		case !config.IsPattern(pattern) && ports[pattern] == nil && d.skipped[pattern] == nil:
			missing = append(missing, pattern)
		}
	}
	notes = append(notes, notesAlike(unmatched, maxUnmatched, "more patterns match no interface", func(pattern string) api.Note {
		return api.Note{Problem: "the pattern " + pattern + " matches no interface", Cure: "compare it with ip link; one that appears later is taken at once"}
	})...)
	notes = append(notes, notesAlike(d.settingsFirst(missing), maxAlike, "more ports are missing", func(name string) api.Note {
		return api.Note{Problem: name + " is missing", Cure: "it becomes a port as soon as it is there; if it is gone for good, run bridged port remove " + name}
	})...)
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
			notes = append(notes, api.Note{Problem: problem, Cure: "take " + name + " out of the settings, or " + use.Cure})
		}
		notes = append(notes, ports[name].troubles...)
	}
	return notes
}

// notesAlike gives the first names a note each, and the rest one together.
func notesAlike(names []string, most int, more string, noteOf func(name string) api.Note) (notes []api.Note) {
	for _, name := range names[:min(len(names), most)] {
		notes = append(notes, noteOf(name))
	}
	if len(names) > most {
		notes = append(notes, api.Note{Problem: more + ": " + api.Names(names[most:]), Cure: "do for them as for those above"})
	}
	return notes
}

// settingsFirst keeps guests that have gone from hiding a missing NIC.
func (d *Daemon) settingsFirst(names []string) []string {
	if len(names) <= maxAlike {
		return names
	}
	unedited := d.settings.Unedited()
	unedited.IndexRules()
	var ofSettings, ofCommands []string
	for _, name := range names {
		if unedited.Names(name) {
			ofSettings = append(ofSettings, name)
		} else {
			ofCommands = append(ofCommands, name)
		}
	}
	return append(ofSettings, ofCommands...)
}

// markPatterns remembers which patterns have matched. One that has is no typo,
// and may well be empty while no guest runs. The caller holds both locks.
func (d *Daemon) markPatterns(census *nic.Census) {
	matched := map[string]bool{}
	for _, pattern := range slices.DeleteFunc(d.settings.Patterns(), func(name string) bool { return !config.IsPattern(name) }) {
		_, hasMatched := d.matched[pattern]
		matches := slices.ContainsFunc(census.Interfaces, func(i *nic.Interface) bool { return i.IsEthernet && config.Match(pattern, i.Name) })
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
