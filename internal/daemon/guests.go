package daemon

import (
	"errors"
	"maps"
	"slices"
	"time"

	"bridged/internal/config"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// isGuest reports whether the settings take an interface as a guest port.
func isGuest(settings *config.Settings, device netdev.Device) bool {
	_, isPort := settings.Port(device.Name)
	return isPort && settings.PortOn(device).Role == config.RoleGuest
}

// isTentative reports whether the box may yet want a port for itself, and so must be able to get an address there.
// A guest is no way into the box, and neither is a container that is confined.
func isTentative(settings *config.Settings, device netdev.Device) bool {
	if settings.Names(device.Name) || device.Kind == netdev.TAP {
		return false
	}
	port := settings.PortOn(device)
	isConfinedVeth := device.Kind == netdev.Veth && (port.HasVLANs() || port.Isolated)
	return port.Role != config.RoleGuest && !isConfinedVeth
}

// forgetGuestsRouters takes back what guests have told the box before their fences stood.
func (d *Daemon) forgetGuestsRouters(census *nic.Census) {
	for _, found := range census.Interfaces {
		isFenced := d.ports[found.Index] != nil || d.owners.fencedOut[found.Index]
		if !isFenced || !found.HasHeardGuestsRouter(d.owners.routed) {
			continue
		}
		switch removed, err := d.kernel.ForgetRouters(found); {
		case err != nil && !d.isGone(found.Index):
			d.noteFailure(found.Name, routerStays, err)
		case removed:
			d.noteRepair(found.Name, routerForgotten)
		}
		d.owners.routeChanged(nic.Everything)
	}
}

// fenceOut keeps the box's stack off a guest's interface that could not become a port.
func (d *Daemon) fenceOut(found *nic.Interface, settings *config.Settings) {
	if d.owners.fencedOut[found.Index] || !isGuest(settings, found.Device) {
		return
	}
	// After a failure here the interface is named already, and the next attempt to open it comes back to this.
	if claim, err := d.kernel.Take(found, false); err == nil {
		claim.Keep()
		d.owners.fencedOut[found.Index] = true
	}
}

// forgetFencedOut follows freeOrphans, which has freed those that a plan no longer wants.
func (d *Daemon) forgetFencedOut(p plan) {
	maps.DeleteFunc(d.owners.fencedOut, func(index int, _ bool) bool {
		return !slices.Contains(p.add, p.census.ByIndex(index))
	})
}

// freeFencedOut is for a daemon that stops for good.
func (d *Daemon) freeFencedOut(census *nic.Census) (failures error) {
	for index := range d.owners.fencedOut {
		if found := census.ByIndex(index); found != nil {
			_, err := d.kernel.Cleanup(found, false)
			failures = errors.Join(failures, err)
		}
	}
	return failures
}

// pairPatience is how long both ends of a veth pair may be ports without a note. A container's end leaves sooner.
const pairPatience = 5 * time.Second

// followPairs closes each veth whose peer is a port too, and returns the ports that have changed.
// One that is named outright and no guest is looped on purpose, and left to the tree. The caller holds both locks.
func (d *Daemon) followPairs(census *nic.Census) (changed []*port) {
	for index, open := range d.ports {
		found := census.ByIndex(index)
		if found == nil {
			continue
		}
		isPaired := found.Peer() != nil && d.ports[found.Peer().Index] != nil
		waits := isPaired && (!d.settings.Names(found.Name) || isGuest(d.settings, found.Device))
		if waits == open.waitsForPeer() {
			continue
		}
		open.pairedAt = time.Time{}
		if waits {
			open.pairedAt = time.Now()
		}
		changed = append(changed, open)
	}
	return changed
}

func (p *port) waitsForPeer() bool { return !p.pairedAt.IsZero() }
