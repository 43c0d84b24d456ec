package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// After a restart the box is made to repeat its unanswered ARP requests this often, until all ports can have opened.
const (
	askingRounds = 12
	askingPause  = 25 * time.Millisecond
)

// localPort is the box's own port. Daemon.changing guards it.
type localPort struct {
	// device is nil unless the port is open.
	device nic.LocalPort
	index  int
	// outfit is kept so that the port can be made again.
	outfit nic.Outfit
	// leadsOut and boxAddress, which the box sends from, are written under both locks.
	boxAddress ether.Addr
	leadsOut   bool
	tables     tableWatch
	carrier    localCarrier
	addresses  boxAddresses
	// failure is why the port is not as the settings want it.
	failure error
	// drops is the device's count at the last look.
	drops uint64
}

func (d *Daemon) reserveLocalID() (forward.PortID, error) {
	ids, err := d.reserveIDs(1)
	if len(ids) == 0 {
		return forward.NoPort, errors.Join(err, fmt.Errorf("there is no room for %s among %d ports; name fewer", d.settings.Tap, forward.MaxPorts))
	}
	return ids[0], nil
}

// openTap takes a descriptor of the device if systemd has kept one.
func (d *Daemon) openTap(id forward.PortID, held *os.File, census *nic.Census) error {
	name := d.settings.Tap
	device, err := d.kernel.OpenLocalPort(name, cmp.Or(d.local.outfit.Address, tapAddress(d.identity.ID)), held)
	if err == nil {
		if err = d.plane.Add(id, netdev.Attachment{Name: name, Index: device.Index(), Tap: device.File(), SegmentsUDP: d.kernel.Features().DescribesUDP}); err != nil {
			device.Release()
		}
	}
	if err != nil {
		d.freeIDs([]forward.PortID{id})
		return err
	}
	d.local.device = device
	d.local.index = device.Index()
	local := &port{id: id, index: device.Index()}
	d.mu.Lock()
	d.ports[local.index] = local
	found := census.ByIndex(local.index)
	d.local.leadsOut = found != nil && found.BridgesOut()
	d.local.carrier.attach(local, device)
	d.refresh(local)
	d.pinStatic()
	d.mu.Unlock()
	d.changes.add(local.index) // the survey gives it the cache
	if !device.IsAdopted() {
		err = device.Restore(d.local.outfit)
	}
	wanted, _ := d.settings.Port(name)
	err = errors.Join(err, d.setMTU(local, wanted.MTU))
	d.setLocalCarrier()
	return err
}

// persistTap lets the local port outlive the daemon, and under systemd keep its carrier through a restart.
func (d *Daemon) persistTap() error {
	if d.local.device == nil {
		d.supervisor.hold(nil)
		return nil
	}
	d.supervisor.hold(d.local.device.File())
	return d.local.device.Persist()
}

// keepTap makes the local port again if it has been deleted, or the box would be cut off.
func (d *Daemon) keepTap(census *nic.Census) {
	if d.settings.Tap == "" {
		return
	}
	if d.ports[d.local.index] != nil {
		// A port that is being deleted loses its addresses first.
		if found := census.ByIndex(d.local.index); found != nil && !d.isGone(found.Index) {
			d.local.outfit = found.Outfit()
			d.local.failure = d.keepMTU(d.ports[found.Index], found)
			d.lapses.record(keepingLocalMTU, d.local.failure)
			d.followLocal(found)
		}
		return
	}
	id, err := d.reserveLocalID()
	if err == nil {
		err = d.openTap(id, nil, census)
	}
	if d.local.device != nil {
		err = errors.Join(err, d.persistTap())
		d.noteRepair(d.settings.Tap, localPortRemade)
	}
	if d.local.failure = err; err != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.skipped[d.settings.Tap] = err
	}
}

// followLocal follows what the box has set and built on its local port.
func (d *Daemon) followLocal(found *nic.Interface) {
	settings := d.settings.PortOn(netdev.Device{Name: found.Name, Local: true})
	addresses := found.BoxAddresses()
	d.local.addresses.keep(d.stations, addresses, d.ports[found.Index].id, settings)
	d.mu.Lock()
	defer d.mu.Unlock()
	leadsOut, topmost := found.BridgesOut(), addresses[len(addresses)-1]
	if leadsOut != d.local.leadsOut || topmost != d.local.boxAddress {
		d.local.leadsOut = leadsOut
		d.local.boxAddress = topmost
		d.refresh(d.ports[found.Index])
	}
}

func (l *localPort) release(stations *fdb.Table) {
	l.addresses.release(stations)
	l.device.Release()
	l.device = nil
}

// hurryTheBox makes up for the ARP requests that were lost in a restart. A lost carrier empties the box's ARP table.
func hurryTheBox(kernel nic.LocalPorts, local *nic.Interface) func(context.Context) {
	indexes := local.WithAllAbove()
	return func(ctx context.Context) {
		for range askingRounds {
			select {
			case <-ctx.Done():
				return
			case <-time.After(askingPause):
				kernel.ResolveAgain(indexes)
			}
		}
	}
}

func strandedLocalPort(name string) error {
	return fmt.Errorf(`%s was a local port, and what the box sends there is lost; set tap = %[1]q and restart, or delete it with: bridged cleanup %[1]s`, name)
}
