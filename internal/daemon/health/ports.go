package health

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"bridged/internal/api"
	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/daemon/descriptors"
	"bridged/internal/daemon/ports"
)

// So many ports, or patterns, get a note of their own for the same thing.
const (
	maxAlike     = 8
	maxUnmatched = 32
)

// pairPatience is how long both ends of a veth pair may be ports without a note. A container's end leaves sooner.
const pairPatience = 5 * time.Second

func lostVLANNotes(open *ports.Snapshot) []api.Note {
	var closed []string
	for _, port := range open.Ports {
		if open.Settings.PortOn(port.Device).LostVLANOn(port.Device) {
			closed = append(closed, port.Name)
		}
	}
	return notesAlike(closed, maxAlike, "more ports stay closed for that", func(name string) api.Note {
		return api.Note{
			Problem: name + " stays closed, since a port command with its VLAN may have been lost",
			Cure:    "run bridged port set " + name + " pvid=N, or with pvid= if the settings file is right",
		}
	})
}

// selectionNotes names the ports that the settings ask for and do not get.
func selectionNotes(open *ports.Snapshot) (notes []api.Note) {
	for _, name := range slices.Sorted(maps.Keys(open.Skipped)) {
		what, cure := problem.Split(open.Skipped[name])
		notes = append(notes, api.Note{Problem: "not a port: " + what, Cure: cmp.Or(cure, "mend that and run bridged reload")})
	}
	var missing, unmatched []string
	for _, pattern := range slices.Compact(slices.Sorted(slices.Values(open.Settings.Patterns()))) {
		_, hasMatched := open.Matched[pattern]
		switch {
		case config.IsList(pattern): // has its warning
		case config.IsPattern(pattern) && !hasMatched:
			unmatched = append(unmatched, pattern)
		case !config.IsPattern(pattern) && !open.Has(pattern) && open.Skipped[pattern] == nil:
			missing = append(missing, pattern)
		}
	}
	notes = append(notes, notesAlike(unmatched, maxUnmatched, "more patterns match no interface", func(pattern string) api.Note {
		return api.Note{Problem: "the pattern " + pattern + " matches no interface", Cure: "compare it with ip link; one that appears later is taken at once"}
	})...)
	notes = append(notes, notesAlike(fileFirst(missing, open.Settings), maxAlike, "more ports are missing", func(name string) api.Note {
		return api.Note{Problem: name + " is missing", Cure: "it becomes a port as soon as it is there; if it is gone for good, run bridged port remove " + name}
	})...)
	for _, static := range open.Settings.Static {
		if !open.Has(static.Port) {
			notes = append(notes, api.Note{Problem: fmt.Sprintf("%v is not pinned, since %s is not a port", static.Address, static.Port), Cure: "correct the [[static]] entry, or add the port"})
		}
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

// fileFirst puts the names of port commands last, so that guests that have gone do not hide a missing NIC.
func fileFirst(names []string, settings *config.Settings) []string {
	if len(names) <= maxAlike {
		return names
	}
	unedited := settings.Unedited()
	unedited.IndexRules()
	var ofFile, ofCommands []string
	for _, name := range names {
		if unedited.Names(name) {
			ofFile = append(ofFile, name)
		} else {
			ofCommands = append(ofCommands, name)
		}
	}
	return append(ofFile, ofCommands...)
}

// portNotes names what keeps the open ports from working.
func portNotes(open *ports.Snapshot, now time.Time) (notes []api.Note) {
	for _, port := range open.Ports {
		notes = append(notes, port.Notes...)
	}
	if cause := open.Failures.LocalCarrier; cause != nil {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("%s keeps its carrier while the box is cut off, which misleads keepalived and DHCP clients: %v", open.Settings.Tap, cause),
			Cure:    "run Linux 5.0 or later",
		})
	}
	for _, port := range open.Ports {
		if !port.PairedAt.IsZero() && now.Sub(port.PairedAt) > pairPatience {
			notes = append(notes, api.Note{
				Problem: port.Name + " is closed, since the other end of its veth pair is a port too",
				Cure:    "move one end into its container, or give it a name that the settings do not match",
			})
		}
	}
	return notes
}

func failureNotes(failures ports.Failures) (notes []api.Note) {
	note := func(effect string, cause error) {
		if cause != nil {
			cure := cmp.Or(descriptors.ShortageCure(cause), "mend that; the daemon keeps trying")
			notes = append(notes, api.Note{Problem: fmt.Sprintf("%s: %v", effect, cause), Cure: cure})
		}
	}
	note("new interfaces get no ports, and changes are not followed", failures.Survey)
	note("a port that goes deaf would not be found", failures.Counters)
	note("the local port does not have the MTU of the settings", failures.LocalMTU)
	return notes
}
