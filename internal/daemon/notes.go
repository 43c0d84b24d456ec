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
)

// dropMemory is how long drops stay in the status after they were first seen there.
const dropMemory = 5 * time.Minute

// notableDrops are those that an admin can cure, with what to say of them.
var notableDrops = []struct {
	reason forward.Reason
	note   api.Note
}{
	{forward.WrappedOnAccess, api.Note{Problem: "is an access port, but wrapped frames of bridged arrive on it and are dropped", Cure: "check the roles at both ends of its cable, and for a hub in a core link"}},
	{forward.TooBig, api.Note{Problem: "drops frames that are too big for its MTU", Cure: "raise its mtu; a full-size 802.1ad frame needs 4 bytes more, and so does each inner tag"}},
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
func (d *Daemon) notes(ports []api.Port) (notes []api.Note) {
	for _, name := range slices.Sorted(maps.Keys(d.skipped)) {
		problem, cure, _ := strings.Cut(d.skipped[name].Error(), "; ")
		notes = append(notes, api.Note{Problem: "not a port: " + problem, Cure: cmp.Or(cure, "mend that and run bridged reload")})
	}
	for _, pattern := range d.settings.Patterns() {
		if _, err := d.portNamed(pattern); err != nil && !config.IsPattern(pattern) && d.skipped[pattern] == nil {
			notes = append(notes, api.Note{Problem: pattern + " is missing", Cure: "it becomes a port again as soon as it is back"})
		}
	}
	for _, static := range d.settings.Static {
		if _, err := d.portNamed(static.Port); err != nil {
			notes = append(notes, api.Note{Problem: fmt.Sprintf("%v is not pinned, since %s is not a port", static.Address, static.Port), Cure: "correct the [[static]] entry, or add the port"})
		}
	}
	seen := dropWatch{}
	for _, p := range ports {
		if open, err := d.portNamed(p.Name); err == nil && open.claim != nil && open.claim.Exposed != nil {
			notes = append(notes, api.Note{Problem: fmt.Sprintf("the host's own stack can answer on %s: %v", p.Name, open.claim.Exposed), Cure: "let the daemon use clsact and cls_bpf on it, and restart"})
		}
		for _, notable := range notableDrops {
			key, count := dropKey{p.Name, notable.reason}, p.Drops[notable.reason.String()]
			if seen[key] = d.drops[key]; count != seen[key].count {
				seen[key] = dropSeen{count, time.Now()}
			}
			if count > 0 && time.Since(seen[key].at) < dropMemory {
				notes = append(notes, api.Note{Problem: fmt.Sprintf("%s %s (%d so far)", p.Name, notable.note.Problem, count), Cure: notable.note.Cure})
			}
		}
	}
	d.drops = seen
	if usage := d.stations.Usage(); usage.Stations == usage.Capacity {
		notes = append(notes, api.Note{Problem: "the station table is full, so the port with the most stations loses some", Cure: "set learn_limit on that port, or raise fdb.capacity"})
	}
	return notes
}
