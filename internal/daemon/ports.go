package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"

	"bridged/control"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/nic"
)

type port struct {
	id    forward.PortID
	index int
	// device is what the control plane was last told, and is guarded by Daemon.mu.
	device forward.Device
	claim  *nic.Claim // nil on the local port
}

// carryOut opens and closes ports and puts settings in force. If strict, a port
// that fails leaves everything as it was; otherwise that port is skipped.
func (d *Daemon) carryOut(p plan, settings *config.Settings, strict bool) (api.Reloaded, error) {
	result := api.Reloaded{Added: []string{}, Removed: []string{}}
	opened, err := d.openAll(p, settings, strict)
	if err == nil && settings != d.settings {
		err = d.setMTUs(settings)
	}
	if err != nil {
		for _, undone := range opened {
			err = errors.Join(err, d.closePort(undone))
		}
		return result, errors.Join(err, d.setMTUs(d.settings))
	}

	d.mu.Lock()
	reconfigure := settings != d.settings
	d.settings, d.skipped = settings, p.skipped
	err = d.loop.Do(func(b *control.Bridge) {
		for _, gone := range p.remove {
			b.RemovePort(gone.id)
			delete(d.ports, gone.index)
			result.Removed = append(result.Removed, gone.device.Name)
		}
		if reconfigure {
			b.Configure(settings)
		}
	})
	for _, added := range opened {
		d.ports[added.index] = added
		d.refresh(added)
		result.Added = append(result.Added, added.device.Name)
	}
	d.pinStatic()
	d.mu.Unlock()

	for _, gone := range p.remove {
		if err := d.closePort(gone); err != nil {
			d.Log.Warn("a port was not restored", "error", err)
		}
	}
	slices.Sort(result.Removed)
	return result, err
}

func (d *Daemon) openAll(p plan, settings *config.Settings, strict bool) (opened []*port, err error) {
	for i := range p.add {
		found := &p.add[i]
		added, err := d.openPort(found, settings)
		switch {
		case err == nil:
			opened = append(opened, added)
		case strict && !d.isGone(found.Index):
			return opened, err
		default:
			p.skipped[found.Name] = err
		}
	}
	return opened, nil
}

func (d *Daemon) isGone(index int) bool {
	_, err := d.prober.Inspect(index)
	return errors.Is(err, nic.ErrGone)
}

func (d *Daemon) newPort(name string) (*port, error) {
	var added port
	var found bool
	if err := d.loop.Do(func(b *control.Bridge) { added.id, found = b.ReservePort() }); err != nil {
		return nil, err
	}
	if !found {
		return nil, fmt.Errorf("%s would be one more than the %d ports that a bridge can have; name fewer", name, forward.MaxPorts)
	}
	return &added, nil
}

func (d *Daemon) openPort(found *nic.Interface, settings *config.Settings) (*port, error) {
	added, err := d.newPort(found.Name)
	if err != nil {
		return nil, err
	}
	wanted, _ := settings.Port(found.Name)
	if added.claim, err = nic.Take(found); err == nil {
		added.index, err = found.Index, added.claim.SetMTU(wanted.MTU)
	}
	if err == nil {
		err = d.plane.Add(added.id, forward.Attachment{Name: found.Name, Index: found.Index, MTU: cmp.Or(wanted.MTU, found.MTU), SegmentsUDP: nic.KernelDescribesUDP()})
	}
	if err != nil {
		return nil, errors.Join(err, d.closePort(added))
	}
	return added, nil
}

func (d *Daemon) openTap() (err error) {
	if d.settings.Tap == "" {
		return nil
	}
	local, err := d.newPort(d.settings.Tap)
	if err != nil {
		return err
	}
	var file *os.File
	if file, local.index, err = nic.CreateTap(d.settings.Tap, tapAddress(d.identity.ID)); err != nil {
		return err
	}
	if err := d.plane.Add(local.id, forward.Attachment{Name: d.settings.Tap, Index: local.index, Tap: file, SegmentsUDP: nic.KernelDescribesUDP()}); err != nil {
		return err
	}
	d.ports[local.index] = local
	d.refresh(local)
	return d.setMTUs(d.settings)
}

func (d *Daemon) setMTUs(settings *config.Settings) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, open := range d.ports {
		var err error
		if wanted, _ := settings.Port(open.device.Name); open.claim != nil {
			err = open.claim.SetMTU(wanted.MTU)
		} else if wanted.MTU != 0 {
			err = nic.SetMTU(open.index, wanted.MTU)
		}
		if err != nil && !d.isGone(open.index) {
			return err
		}
	}
	return nil
}

func (d *Daemon) closePort(open *port) error {
	d.plane.Remove(open.id)
	_ = d.loop.Do(func(b *control.Bridge) { b.FreePort(open.id) }) // fails only while stopping
	if open.claim == nil {
		return nil
	}
	return open.claim.Release()
}

// closePorts runs last, when the control plane has said goodbye.
func (d *Daemon) closePorts() (err error) {
	d.changing.Lock()
	defer d.changing.Unlock()
	d.mu.Lock()
	defer d.mu.Unlock()
	for index, open := range d.ports {
		err = errors.Join(err, d.closePort(open))
		delete(d.ports, index)
	}
	d.plane.Close()
	return err
}

// refresh tells both planes a port's present state. The caller holds d.mu.
func (d *Daemon) refresh(open *port) {
	found, err := d.prober.Inspect(open.index)
	if err != nil {
		found.Device = open.device
		found.Carrier = found.Carrier && !errors.Is(err, nic.ErrGone)
	}
	if found.Local = open.claim == nil; found.Device != open.device {
		open.device = found.Device
		_ = d.loop.Do(func(b *control.Bridge) { b.SetPort(open.id, found.Device) }) // fails only while stopping
	}
	if err == nil {
		d.plane.Retune(open.id, found.Tuning())
	}
}
