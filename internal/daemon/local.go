package daemon

import (
	"errors"
	"fmt"
	"net"

	"bridged/internal/forward"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// localPort is what is known of the box's own port, so that it can be made again. Daemon.changing guards it.
type localPort struct {
	index     int
	addresses []*net.IPNet
}

func (d *Daemon) openTap() error {
	name := d.settings.Tap
	ids, err := d.reserveIDs(1)
	if len(ids) == 0 {
		return errors.Join(err, fmt.Errorf("there is no room for %s among %d ports; name fewer", name, forward.MaxPorts))
	}
	file, index, err := nic.CreateTap(name, tapAddress(d.identity.ID))
	if err == nil {
		err = d.plane.Add(ids[0], netdev.Attachment{Name: name, Index: index, Tap: file, SegmentsUDP: nic.KernelDescribesUDP()})
	}
	if err != nil {
		d.freeIDs(ids)
		return err
	}
	d.local.index = index
	local := &port{id: ids[0], index: index}
	d.mu.Lock()
	d.ports[index] = local
	d.refresh(local)
	d.pinStatic()
	d.mu.Unlock()
	d.changes.add(index) // the survey gives it the cache
	return d.setMTUs(d.settings)
}

// keepTap makes the local port again if it has been deleted, or the box would be cut off.
func (d *Daemon) keepTap(census *nic.Census) {
	if d.settings.Tap == "" {
		return
	}
	if d.ports[d.local.index] != nil {
		// A port that is being deleted loses its addresses first.
		if found := census.ByIndex(d.local.index); found != nil && !d.isGone(found.Index) {
			d.local.addresses = found.StaticAddresses()
		}
		return
	}
	err := d.openTap()
	if err == nil {
		err = nic.AddAddresses(d.local.index, d.local.addresses)
		d.noteRepair(d.settings.Tap, localPortRemade)
	}
	if err != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.skipped[d.settings.Tap] = err
	}
}
