package daemon

import (
	"slices"

	"bridged/internal/host/nic"
)

// A start refuses an interface that is named outright and cannot be a port, since that is most likely
// a mistake. It must not refuse what the last daemon has lived with, or a restart would cut the box off.

// rememberTolerated stores the named interfaces that are at fault, before the status shows them.
func (d *Daemon) rememberTolerated(p plan) {
	names := required(d.settings, nil)
	tolerated := p.missing(names)
	for _, name := range names {
		if p.skipped[name] != nil {
			tolerated = append(tolerated, name)
		}
	}
	for index, open := range d.ports {
		_, isTroubled := p.troubled[index]
		if !open.isLocal() && (isTroubled || open.failure != nil) && slices.Contains(names, open.known.Name) {
			tolerated = append(tolerated, open.known.Name)
		}
	}
	if d.local.failure != nil {
		tolerated = append(tolerated, d.settings.Tap)
	}
	slices.Sort(tolerated)
	if tolerated = slices.Compact(tolerated); !slices.Equal(tolerated, d.owners.tolerated) {
		d.owners.tolerated = tolerated
		d.renewMemory()
	}
}

func (d *Daemon) wasTolerated(name string) bool {
	return slices.Contains(d.memory.recalled.Tolerated, storedName(name))
}

// requiredAtStart lists the interfaces without which the start fails.
func (d *Daemon) requiredAtStart() []string {
	return slices.DeleteFunc(required(d.settings, nil), d.wasTolerated)
}

// startsWithoutSome holds for a service that has other ports. A NIC that has died must not keep a box that boots from its other links.
func (d *Daemon) startsWithoutSome(others int) bool { return d.Wait > 0 && others > 0 }

// isStillAPort reports whether the last daemon has left an interface as its port, despite a use that would be refused.
func (d *Daemon) isStillAPort(found *nic.Interface) bool {
	return d.wasTolerated(found.Name) && !found.HasMaster() && d.kernel.IsFenced(found)
}
