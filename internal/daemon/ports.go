package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"bridged/control"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// atOnce is how many ports open or close side by side. Most of that time is spent waiting for the kernel.
const atOnce = 32

var errBridgeFull = fmt.Errorf("one more than the %d ports that a bridge can have", forward.MaxPorts)

// port is an open interface. Daemon.changing guards it, unless a field says otherwise.
type port struct {
	id    forward.PortID
	index int
	claim nic.Claim // nil on the local port
	intake
	listening
	hasHiddenUse bool
	// isNIC and isUplink do not change. An uplink is a port that may lead to the rest of the LAN.
	isNIC, isUplink bool
	// staysFenced is set on a guest's port that has failed to open.
	staysFenced bool
	releaseErr  error

	// Daemon.mu guards these. The device is what the control plane was last told.
	device netdev.Device
	tuning netdev.Tuning
	doubts netdev.Diversion
	// pairedAt is set while the port is closed because its veth peer is a port too.
	pairedAt time.Time
	// troubles are the notes on its interface, and lossCure is for frames that it cannot have finished.
	troubles []api.Note
	lossCure string
}

func (p *port) isLocal() bool { return p.claim == nil }

func (d *Daemon) nameOf(open *port) string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return open.device.Name
}

// carryOut opens and closes ports and puts settings in force. A vital port
// that fails leaves everything as it was; any other is skipped.
func (d *Daemon) carryOut(p plan, settings *config.Settings, isVital func(name string) bool) (api.Reloaded, error) {
	result := api.Reloaded{Added: []string{}, Removed: []string{}}
	settings = cmp.Or(p.settings, settings)
	opened, err := d.openAll(p, settings, isVital)
	if err != nil {
		return result, errors.Join(err, d.closeAll(opened))
	}
	if settings != d.settings {
		if err := d.changeMTUs(d.settings, settings, isVital); err != nil {
			return result, errors.Join(err, d.closeAll(opened), d.changeMTUs(settings, d.settings, none))
		}
	}

	d.mu.Lock()
	reconfigure := settings != d.settings
	d.settings, d.skipped, d.troubled = settings, p.skipped, p.troubled
	for _, gone := range p.remove {
		delete(d.ports, gone.index)
		result.Removed = append(result.Removed, gone.device.Name)
	}
	for _, added := range opened {
		d.ports[added.index] = added
		delete(d.owners.fencedOut, added.index)
	}
	peers := slices.DeleteFunc(d.followPairs(p.census), func(open *port) bool { return slices.Contains(opened, open) })
	for _, added := range opened {
		d.inspect(added)
		result.Added = append(result.Added, added.device.Name)
	}
	if reconfigure || len(p.remove)+len(opened) > 0 {
		err = d.loop.Do(func(b *control.Bridge) {
			for _, gone := range p.remove {
				b.RemovePort(gone.id)
			}
			if p.edited != "" {
				b.ConfigurePorts(settings, p.edited)
			} else if reconfigure {
				b.Configure(settings)
			}
			for _, added := range opened {
				b.SetPort(added.id, added.device)
				if p.recalled != nil {
					b.Recall(added.id, p.recalled.pastOf(added.known))
				}
			}
		})
	}
	d.refresh(peers...)
	d.pinStatic()
	d.markPatterns(p.census)
	d.mu.Unlock()

	if err := d.closeAll(p.remove); err != nil {
		d.Log.Warn("a port was not restored", "error", err)
	}
	for _, gone := range p.remove {
		if gone.releaseErr != nil {
			d.noteFailure(gone.known.Name, notRestored, gone.releaseErr)
		}
	}
	slices.Sort(result.Removed)
	return result, err
}

func (d *Daemon) openAll(p plan, settings *config.Settings, isVital func(name string) bool) (opened []*port, err error) {
	// Those that must open get the room first.
	slices.SortStableFunc(p.add, func(a, b *nic.Interface) int { return rank(isVital(a.Name)) - rank(isVital(b.Name)) })
	ids, err := d.reserveIDs(len(p.add))
	if err != nil {
		return nil, err
	}
	ports, failures := make([]*port, len(p.add)), make([]error, len(p.add))
	for i, found := range p.add[len(ids):] {
		failures[len(ids)+i] = fmt.Errorf("%s would be %w; name fewer", found.Name, errBridgeFull)
	}
	if len(ids) < len(p.add) && isVital(p.add[len(ids)].Name) {
		d.freeIDs(ids)
		return nil, failures[len(ids)]
	}
	isElastic := d.pickElastic(p.add)
	tried := openWhileRoom(len(ids), d.plane.Fanout(), func(i int) {
		d.supervisor.working(fmt.Sprintf("Opening port %d of %d", i+1, len(ids)))
		ports[i], failures[i] = d.openPort(ids[i], p.add[i], settings, isElastic[i], isVital(p.add[i].Name))
	})
	for i := tried; i < len(ids); i++ {
		failures[i] = outOfDescriptors(p.add[i].Name)
	}
	d.freeIDs(ids[tried:])

	for i, found := range p.add {
		switch {
		case failures[i] == nil:
			opened = append(opened, ports[i])
		case errors.Is(failures[i], nic.ErrChanged): // and so there will be another survey
		case isVital(found.Name) && !d.isGone(found.Index):
			err = cmp.Or(err, failures[i])
		default:
			p.skipped[found.Name] = failures[i]
			d.setbacks.add(found.Index, failures[i])
			d.fenceOut(found, settings)
		}
	}
	return opened, err
}

// rank sorts what holds before what does not.
func rank(holds bool) int {
	if holds {
		return 0
	}
	return 1
}

func (d *Daemon) isGone(index int) bool {
	_, err := d.kernel.Inspect(index)
	return errors.Is(err, nic.ErrGone)
}

// reserveIDs returns fewer if the bridge is full.
func (d *Daemon) reserveIDs(count int) (ids []forward.PortID, err error) {
	if count == 0 {
		return nil, nil
	}
	err = d.loop.Do(func(b *control.Bridge) {
		for range count {
			id, found := b.ReservePort()
			if !found {
				return
			}
			ids = append(ids, id)
		}
	})
	return ids, err
}

func (d *Daemon) freeIDs(ids []forward.PortID) {
	if len(ids) == 0 {
		return
	}
	_ = d.loop.Do(func(b *control.Bridge) { // fails only while stopping
		for _, id := range ids {
			b.FreePort(id)
		}
	})
}

func (d *Daemon) openPort(id forward.PortID, found *nic.Interface, settings *config.Settings, isElastic, isVital bool) (*port, error) {
	tentative := isTentative(settings, found.Device)
	claim, err := d.kernel.Take(found, tentative)
	if err != nil {
		d.freeIDs([]forward.PortID{id})
		return nil, err
	}
	wanted := settings.PortOn(found.Device)
	added := &port{id: id, index: found.Index, claim: claim, device: found.Device}
	added.device.MTU = cmp.Or(wanted.MTU, found.MTU)
	added.known = found
	added.features = d.kernel.Features()
	added.isNIC = found.IsNIC()
	added.isUplink = !wanted.Disabled && (added.isNIC || wanted.Edge != config.Yes)
	added.isElastic = isElastic
	_, added.hasHiddenUse = d.kernel.HiddenUse(found)
	if err = claim.SetMTU(wanted.MTU); err == nil {
		added.findings, err = claim.Maintain(found, tentative, d.cache.programs())
		added.tuning = added.findings.Tuning
	}
	if err == nil {
		err = d.connect(added, d.plane.Add)
	}
	if err != nil {
		added.staysFenced = !isVital && wanted.Role == config.RoleGuest
		return nil, errors.Join(err, d.closeAll([]*port{added}))
	}
	added.troubles, added.lossCure = added.describe()
	added.doubts = added.attached.Diversion()
	if added.findings.MayBeUntrusted {
		d.noteRepair(found.Name, trustUnknown)
	}
	return added, nil
}

// closeAll gives interfaces back.
func (d *Daemon) closeAll(ports []*port) error {
	if len(ports) == 0 {
		return nil
	}
	// The box may have begun to use one a moment ago.
	census, censusErr := d.kernel.Census()
	ids, failures := make([]forward.PortID, len(ports)), make([]error, len(ports))
	finishers := make([]nic.Finisher, len(ports))
	var closing errgroup.Group
	closing.SetLimit(atOnce)
	for i, open := range ports {
		ids[i] = open.id
		finishers[i] = open.finisher
		closing.Go(func() error {
			d.supervisor.working(fmt.Sprintf("Closing port %d of %d", i+1, len(ports)))
			d.plane.Remove(open.id)
			switch {
			case open.isLocal():
				d.local.release(d.stations)
			case d.keepsPorts || open.staysFenced:
				open.claim.Keep()
			default:
				open.releaseErr = open.claim.Release(censusErr != nil || d.isInUse(census.ByIndex(open.index)))
				failures[i] = open.releaseErr
			}
			return nil
		})
	}
	_ = closing.Wait() // each has its own error
	d.retire(finishers...)
	d.freeIDs(ids)
	return errors.Join(failures...)
}

func (d *Daemon) isInUse(found *nic.Interface) bool {
	if found == nil {
		return false
	}
	_, wasUsed := d.owners.formerUse(found)
	return wasUsed || d.isUsedByTheBox(found)
}

// closePorts runs last, when the control plane has said goodbye.
func (d *Daemon) closePorts() error {
	d.changing.Lock()
	defer d.changing.Unlock()
	d.mu.Lock()
	defer d.mu.Unlock()
	err := errors.Join(d.owners.readRoutes(), d.closeAll(slices.Collect(maps.Values(d.ports))))
	clear(d.ports)
	census, censusErr := d.kernel.Census()
	if err = errors.Join(err, censusErr); censusErr == nil {
		d.allowForRelease(census)
		if !d.keepsPorts {
			err = errors.Join(err, d.freeFencedOut(census))
		}
	}
	d.plane.Close()
	return err
}

// inspect reads a port's present state, tunes the dataplane to it, and reports
// whether the control plane must hear of it. The caller holds d.mu.
func (d *Daemon) inspect(open *port) (changed bool) {
	found, err := d.kernel.Inspect(open.index)
	if err != nil {
		found.Device = open.device
		found.Carrier = found.Carrier && !errors.Is(err, nic.ErrGone)
		// Asking the driver takes no new descriptor.
		if up, known := d.kernel.Carrier(found.Name); known && !errors.Is(err, nic.ErrGone) && !open.isLocal() {
			found.Carrier = up
		}
	} else if open.isLocal() {
		// The device's carrier follows the port's, and not the other way.
		found.Carrier = found.IsUp && d.local.carrier.isOn
		found.CarrierChanges = 0
	}
	found.Carrier = found.Carrier && !open.waitsForPeer()
	found.Local = open.isLocal()
	if found.Local {
		found.BoxAddress = cmp.Or(d.local.boxAddress, found.BoxAddress, found.Address)
		found.Address = innerAddress(d.identity.ID)
		found.LeadsOut = d.local.leadsOut
	}
	found.Diversion = open.doubts
	changed = found.Device != open.device
	open.device = found.Device
	open.tuning.Speed = found.Speed
	d.plane.Retune(open.id, open.tuning)
	return changed
}

// refresh tells both planes the present state of some ports. The caller holds d.mu.
func (d *Daemon) refresh(ports ...*port) {
	changed := slices.DeleteFunc(ports, func(open *port) bool { return !d.inspect(open) })
	if len(changed) == 0 {
		return
	}
	_ = d.loop.Do(func(b *control.Bridge) { // fails only while stopping
		for _, open := range changed {
			b.SetPort(open.id, open.device)
			if open.isLocal() && d.local.carrier.takeFirstOpening() {
				b.Recall(open.id, d.memory.recalled.localPast(open.index))
			}
		}
	})
}
