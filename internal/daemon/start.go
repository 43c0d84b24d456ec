package daemon

import (
	"net"
	"slices"

	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// checkNewNames refuses a NIC that the last good settings do not name and that may be misspelt, so that the start goes on with those.
// They are no better if the file has dropped one of theirs that gives no port any more, as after NICs were renamed.
func (d *Daemon) checkNewNames(first plan, former *config.Settings) error {
	if former == nil {
		return nil
	}
	former = former.WithKernelNames(first.census.AltNames())
	wanted := d.settings.Patterns()
	for _, pattern := range former.Patterns() {
		givesPort := func(found *nic.Interface) bool { return config.Match(pattern, found.Name) && !d.isUsedByTheBox(found) }
		if pattern != former.Tap && !slices.Contains(wanted, pattern) && !slices.ContainsFunc(first.census.Interfaces, givesPort) {
			return nil
		}
	}
	return first.check(d.settings, former)
}

// openFirstPorts opens the ports in turns, so that the box's network does not wait for hundreds of guests.
func (d *Daemon) openFirstPorts(first plan) (err error) {
	localID := forward.NoPort
	held := takeHeld()
	if d.settings.Tap == "" {
		_ = held.Close() // which may be nil
	} else if localID, err = d.reserveLocalID(); err != nil {
		return err
	}
	first.recalled = &d.memory.recalled
	d.local.carrier.rule.isFirstStart = !slices.ContainsFunc(first.add, d.isRemembered)
	d.owners.tolerated = d.memory.recalled.Tolerated
	vital := d.requiredAtStart()
	if d.startsWithoutSome(len(first.add) - 1) {
		vital = nil
	}
	isVital := func(name string) bool { return slices.Contains(vital, name) }
	waiting := first.add
	if len(waiting) > atOnce {
		waiting = d.inOpeningOrder(waiting)
	}
	for isFirst := true; isFirst || len(waiting) > 0; isFirst = false {
		count := min(len(waiting), atOnce)
		first.add, waiting = waiting[:count], waiting[count:]
		if _, err := d.carryOut(first, d.settings, isVital); err != nil {
			return err
		}
		if isFirst && localID != forward.NoPort {
			if err := d.openTap(localID, held, first.census); err != nil && !d.wasTolerated(d.settings.Tap) {
				return err
			}
			d.goUntilStop(d.followLocalCarrier)
		}
	}
	return nil
}

// isRemembered reports whether the last daemon has left word of what is behind an interface.
func (d *Daemon) isRemembered(found *nic.Interface) bool {
	return d.memory.recalled.pastOf(found).Peer != ""
}

// inOpeningOrder also says who is left out of a bridge that is full: no uplink, no named port, and none of the last daemon's.
func (d *Daemon) inOpeningOrder(ports []*nic.Interface) []*nic.Interface {
	var uplinks, named, former, others []*nic.Interface
	for _, found := range ports {
		switch peer := d.memory.recalled.pastOf(found).Peer; {
		case found.IsNIC() || peer == netdev.AnotherDaemon || peer == netdev.AnotherSwitch:
			uplinks = append(uplinks, found)
		case d.settings.Names(found.Name):
			named = append(named, found)
		case slices.ContainsFunc(d.memory.recalled.Ports, func(known portMemory) bool { return known.Index == found.Index }):
			former = append(former, found)
		default:
			others = append(others, found)
		}
	}
	return slices.Concat(uplinks, named, former, others)
}

// freeKeptPorts follows a start that has failed. The box could not use the ports that the last daemon left for this one.
func (d *Daemon) freeKeptPorts() {
	var kept []string
	for _, known := range d.memory.recalled.Ports {
		if found, err := net.InterfaceByIndex(known.Index); err == nil && storedName(found.Name) == known.Name {
			kept = append(kept, found.Name)
		}
	}
	if len(kept) == 0 {
		return
	}
	if done, _ := Cleanup(kept); len(done.Restored) > 0 { // a running daemon's are refused
		d.Log.Info("gave back the last daemon's ports", "interfaces", done.Restored)
	}
}
