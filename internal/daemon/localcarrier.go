package daemon

import (
	"context"
	"fmt"
	"time"

	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/host/nic"
)

const (
	// carrierHold is how long the local port keeps its carrier while no other port forwards. Healing takes less.
	carrierHold = 2 * time.Second
	// uplinkWait is how long after the start the carrier stays as it is for uplinks that are still opening.
	uplinkWait = 5 * time.Second
)

// reach is what the other ports offer the box.
type reach struct {
	forwards bool
	// isOpening is set while an uplink is likely to forward soon.
	isOpening bool
}

// carrierRule decides whether the local port has a carrier. keepalived, duplicate
// address detection and DHCP clients take one as a promise that the LAN hears them.
type carrierRule struct {
	isOn      bool
	startedAt time.Time
	// isFirstStart is set unless the last daemon has left word of the ports.
	isFirstStart bool
	// aloneSince is zero while another port forwards.
	aloneSince time.Time
}

// follow brings isOn up to date, and returns how soon it may change by itself, or zero.
func (r *carrierRule) follow(now time.Time, ports reach) time.Duration {
	var wait time.Duration
	if ports.isOpening {
		wait = max(r.startedAt.Add(uplinkWait).Sub(now), 0)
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
func reachOf(table *forward.Table, ports map[int]*port, local *port) reach {
	var found reach
	var uplinkForwards, uplinkMayOpen bool
	for _, open := range ports {
		if open == local {
			continue
		}
		entry := table.Port(open.id)
		forwards := entry.Mode == forward.Bare || entry.Mode.Wraps()
		// A port may be closed because the local port is the better way to its LAN. Without a carrier the two would take turns.
		standsBy := entry.Carrier && (local.device.LeadsOut || entry.Looped)
		found.forwards = found.forwards || forwards || standsBy
		if open.isUplink && entry.Mode != forward.Mirror {
			found.isOpening = found.isOpening || entry.Carrier && entry.Undecided
			uplinkForwards = uplinkForwards || forwards
			// A NIC that has just been brought up takes seconds to find its link.
			uplinkMayOpen = uplinkMayOpen || entry.Carrier || open.isNIC
		}
	}
	for _, id := range table.TreePorts { // those on a shared medium have no interface of their own
		found.forwards = found.forwards || table.Port(id).Shared
	}
	found.isOpening = found.isOpening || uplinkMayOpen && !uplinkForwards
	return found
}

// localCarrier puts the rule in force. Daemon.mu guards it.
type localCarrier struct {
	rule carrierRule
	// port is the last local port that was opened, and tap its device.
	port *port
	tap  nic.LocalPort
	// isOn is what the device has been told, and failure why it has not obeyed.
	isOn    bool
	failure error
	// hasOpened is set once a local port has had a carrier.
	hasOpened bool
}

// takeFirstOpening holds once, if the local port gets a carrier so soon that the last daemon's word on it is still good.
func (c *localCarrier) takeFirstOpening() bool {
	if c.hasOpened || !c.port.device.Carrier {
		return false
	}
	c.hasOpened = true
	return time.Since(c.rule.startedAt) < uplinkWait
}

// attach takes on a local port that has just been opened.
func (c *localCarrier) attach(local *port, tap nic.LocalPort) {
	if c.port == nil {
		c.rule.isOn = tap.HadCarrier()
		c.rule.startedAt = time.Now()
	}
	c.port = local
	c.tap = tap
	c.failure = tap.SetCarrier(tap.HadCarrier())
	c.isOn = tap.HadCarrier() || c.failure != nil
}

func (c *localCarrier) notes() []api.Note {
	if c.failure == nil {
		return nil
	}
	return []api.Note{{
		Problem: fmt.Sprintf("%s keeps its carrier while the box is cut off, which misleads keepalived and DHCP clients: %v", c.port.device.Name, c.failure),
		Cure:    "run Linux 5.0 or later",
	}}
}

// followLocalCarrier gives the local port a carrier for as long as the box can reach anyone.
func (d *Daemon) followLocalCarrier(ctx context.Context) {
	for {
		var again <-chan time.Time
		if wait := d.setLocalCarrier(); wait > 0 {
			again = time.After(wait)
		}
		select {
		case <-ctx.Done():
			return
		case <-d.local.tables.bell:
		case <-again:
		}
	}
}

// setLocalCarrier returns how soon it must run again without a new table, if at all.
func (d *Daemon) setLocalCarrier() time.Duration {
	d.mu.Lock()
	defer d.mu.Unlock()
	c := &d.local.carrier
	if c.port == nil || d.ports[c.port.index] != c.port {
		return 0
	}
	wait := c.rule.follow(time.Now(), reachOf(d.plane.Table(), d.ports, c.port))
	if c.rule.isOn == c.isOn || c.failure != nil {
		return wait
	}
	c.isOn = c.rule.isOn
	// The port opens first, or the first frames that the box sends would be lost.
	d.refresh(c.port)
	if c.failure = c.tap.SetCarrier(c.isOn); c.failure != nil {
		c.isOn = true
		d.refresh(c.port)
	}
	return wait
}
