package daemon

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/host/nic"
)

// dropMemory is how long drops stay in the status after they were first seen there, and repairs after they were made.
const dropMemory = 5 * time.Minute

// notableDrops are those that an admin can cure, with what to say of them.
var notableDrops = []struct {
	reason forward.Reason
	note   api.Note
}{
	{forward.WrappedOnAccess, api.Note{Problem: "is an access port, but wrapped frames of bridged arrive on it and are dropped", Cure: "check the roles at both ends of its cable, and for a hub in a core link"}},
	{forward.TooBig, api.Note{Problem: "drops frames that are too big for its MTU", Cure: "raise its mtu; a full-size 802.1ad frame needs 4 bytes more, and so does each inner tag"}},
	{forward.Offload, api.Note{Problem: "drops frames whose checksum or segmentation cannot be done", Cure: "find the guest or driver that leaves false offload headers on its frames"}},
	{forward.LearnLimit, api.Note{Problem: "has reached its learn_limit and drops the frames of further stations", Cure: "raise the limit, or find the extra stations"}},
	{forward.UnknownVersion, api.Note{Problem: "drops frames of a newer release of bridged", Cure: "upgrade this daemon"}},
}

type dropKey struct {
	port   string
	reason forward.Reason
}

type dropSeen struct {
	count uint64
	at    time.Time
}

// dropWatch remembers when each notable counter last rose.
type dropWatch map[dropKey]dropSeen

// notes adds what only the daemon knows to the control plane's notes. The caller holds d.mu.
func (d *Daemon) notes(ports []api.Port) []api.Note {
	byName := map[string]*port{}
	for _, open := range d.ports {
		byName[open.device.Name] = open
	}
	notes := slices.Concat(d.edits.notes(), d.settingsNotes(byName), d.interfaceNotes(byName), d.repairNotes(), d.dropNotes(ports, byName))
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
	return notes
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

func (d *Daemon) dropNotes(figures []api.Port, ports map[string]*port) (notes []api.Note) {
	seen := dropWatch{}
	for _, p := range figures {
		for _, notable := range notableDrops {
			key, count := dropKey{p.Name, notable.reason}, p.Drops[notable.reason.String()]
			if seen[key] = d.drops[key]; count != seen[key].count {
				seen[key] = dropSeen{count, time.Now()}
			}
			if count == 0 || time.Since(seen[key].at) >= dropMemory {
				continue
			}
			note := api.Note{Problem: fmt.Sprintf("%s %s (%d so far)", p.Name, notable.note.Problem, count), Cure: notable.note.Cure}
			if open := ports[p.Name]; open != nil && notable.reason == forward.Offload {
				note.Cure = cmp.Or(open.lossCure, note.Cure)
			}
			notes = append(notes, note)
		}
	}
	d.drops = seen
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
