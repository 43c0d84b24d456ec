package carrier

import (
	"time"

	"bridged/internal/forward"
)

const (
	// carrierHold is how long the local port keeps its carrier while no other port forwards. Healing takes less.
	carrierHold = 2 * time.Second
	// openingWait is how long after the start the carrier stays as it is for ways to the LAN that are still opening.
	openingWait = 5 * time.Second
)

// reach is what the other ports offer the box.
type reach struct {
	forwards bool
	// isOpening is set while a way to the LAN is likely to forward soon.
	isOpening bool
}

// rule decides whether the local port has a carrier. keepalived, duplicate
// address detection and DHCP clients take one as a promise that the LAN hears them.
type rule struct {
	isOn      bool
	startedAt time.Time
	// isFirstStart is set unless the last daemon has saved what is behind the ports.
	isFirstStart bool
	// aloneSince is zero while another port forwards.
	aloneSince time.Time
}

// follow brings isOn up to date, and returns how soon it may change by itself, or zero.
func (r *rule) follow(now time.Time, ports reach) time.Duration {
	var wait time.Duration
	if ports.isOpening {
		wait = max(r.startedAt.Add(openingWait).Sub(now), 0)
	}
	if ports.forwards {
		r.aloneSince = time.Time{}
		if !r.isOn && r.isFirstStart && wait > 0 {
			return wait
		}
		r.isOn = true
		return 0
	}
	if !r.isOn {
		return 0
	}
	if r.aloneSince.IsZero() {
		r.aloneSince = now
	}
	wait = max(wait, r.aloneSince.Add(carrierHold).Sub(now))
	r.isOn = wait > 0
	return wait
}

// reachOf looks at all ports but the local one.
func reachOf(table *forward.Table, links map[int]*Link, local *Link) reach {
	var found reach
	var wayForwards, wayMayOpen bool
	for _, link := range links {
		if link == local {
			continue
		}
		entry := table.Port(link.ID)
		forwards := entry.Mode == forward.Bare || entry.Mode.Wraps()
		// A port may be closed because the local port is the better way to its LAN. Without a carrier the two would take turns.
		standsBy := entry.Carrier && (local.Device().LeadsOut || entry.Looped)
		found.forwards = found.forwards || forwards || standsBy
		if link.MayReachLAN && entry.Mode != forward.Mirror {
			found.isOpening = found.isOpening || entry.Carrier && entry.Undecided
			wayForwards = wayForwards || forwards
			// A NIC that has just been brought up takes seconds to find its link.
			wayMayOpen = wayMayOpen || entry.Carrier || link.IsNIC
		}
	}
	for _, id := range table.TreePorts { // those on a shared medium have no interface of their own
		found.forwards = found.forwards || table.Port(id).Shared
	}
	found.isOpening = found.isOpening || wayMayOpen && !wayForwards
	return found
}
