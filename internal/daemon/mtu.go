package daemon

import (
	"bridged/internal/config"
	"bridged/internal/host/nic"
)

// changeMTUs follows a change of the settings. A pattern's port that refuses stays as it is, and tend names it.
func (d *Daemon) changeMTUs(from, to *config.Settings, isVital func(name string) bool) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, open := range d.ports {
		name := open.device.Name
		before, _ := from.Port(name)
		wanted, _ := to.Port(name)
		if wanted.MTU == before.MTU {
			continue
		}
		err := d.setMTU(open, wanted.MTU)
		mustObey := open.isLocal() || to.Names(name) || isVital(name)
		if err != nil && mustObey && !d.isGone(open.index) {
			return err
		}
	}
	return nil
}

// setMTU takes zero for a port without the setting. The local port then keeps what it has.
func (d *Daemon) setMTU(p *port, mtu int) (err error) {
	if !p.isLocal() {
		err = p.claim.SetMTU(mtu)
	} else if mtu != 0 {
		_, err = d.local.device.SetMTU(mtu)
	}
	return err
}

// keepMTU puts back the MTU of the settings, as after ifreload.
func (d *Daemon) keepMTU(open *port, found *nic.Interface) error {
	wanted, _ := d.settings.Port(found.Name)
	var isRestored bool
	var err error
	if !open.isLocal() {
		isRestored, err = open.claim.KeepMTU(found, wanted.MTU)
	} else if wanted.MTU != 0 && wanted.MTU != found.MTU {
		isRestored, err = d.local.device.SetMTU(wanted.MTU)
	}
	if isRestored {
		d.noteRepair(found.Name, mtuRestored)
	}
	return err
}
