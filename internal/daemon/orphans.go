package daemon

import (
	"errors"
	"slices"

	"bridged/internal/host/nic"
)

// freeOrphans removes a killed daemon's fence from the chosen interfaces that the
// plan leaves to the box, which could not use them otherwise. They stay up.
func (d *Daemon) freeOrphans(p plan, chosen func(*nic.Interface) bool) {
	for _, found := range p.census.Interfaces {
		isWanted := d.ports[found.Index] != nil || slices.Contains(p.add, found) || slices.Contains(p.pending, found.Name)
		if isWanted || !chosen(found) {
			continue
		}
		cleaned, err := d.kernel.Cleanup(found, true)
		switch {
		case err == nil && cleaned:
			d.Log.Info("removed what a dead daemon had left", "interface", found.Name)
		case err != nil && !errors.Is(err, nic.ErrTaken) && !d.isGone(found.Index):
			d.noteFailure(found.Name, notRestored, err)
		}
	}
}

func (d *Daemon) isUsedByTheBox(i *nic.Interface) bool {
	_, used := d.owners.presentUse(i)
	return used
}
