package daemon

import (
	"errors"
	"time"

	"bridged/internal/host/nic"
)

// tend puts back what others have changed on a NIC, and follows what they have
// added to it. The caller holds d.changing.
func (d *Daemon) tend(open *port, found *nic.Interface) error {
	findings, err := open.claim.Maintain(found, isTentative(d.settings, found.Device), d.cache.programs())
	err = errors.Join(err, d.keepMTU(open, found))
	if d.isGone(open.index) {
		return nil
	}
	open.known, open.findings = found, findings
	open.features = d.kernel.Features()
	if findings.FenceRestored {
		d.noteRepair(found.Name, fenceRestored)
	}
	if findings.OffloadsRestored {
		d.noteRepair(found.Name, offloadsRestored)
	}
	if findings.ChecksumsRestored {
		d.noteRepair(found.Name, checksumsRestored)
	}
	if open.finisher != nil && !open.finisher.Works() {
		d.noteRepair(found.Name, finisherLost)
	} else if findings.DiversionLost && !findings.FenceRestored {
		d.noteRepair(found.Name, diversionLost)
	}
	switch {
	case open.isOutdated():
		err = errors.Join(err, d.connect(open, d.reopenUnlessAlike(open.attached)))
	case findings.DiversionLost || findings.GapsChanged:
		err = errors.Join(err, d.divert(open))
	}
	open.failure = err
	open.tendedAt = time.Now()
	d.publish(open)
	d.rehook(open)
	return err
}

// publish shows the status and both planes what the last look has found.
func (d *Daemon) publish(open *port) {
	d.mu.Lock()
	defer d.mu.Unlock()
	open.troubles, open.lossCure = open.describe()
	open.tuning = open.findings.Tuning
	open.tuning.Speed = open.device.Speed
	d.plane.Retune(open.id, open.tuning)
	open.doubts = open.attached.Diversion()
	if open.doubts != open.device.Diversion {
		d.refresh(open)
	}
}

// tendChanged tends the ports that events have named, by their own index or their finisher's.
// One with which that fails is left to the next survey.
func (d *Daemon) tendChanged(census *nic.Census, changed map[int]bool) (inOrder bool) {
	inOrder = true
	for index, open := range d.ports {
		found := census.ByIndex(index)
		isChanged := changed[nic.Everything] || changed[index] || open.finisher != nil && changed[open.finisher.Index()]
		if !isChanged || found == nil {
			continue
		}
		if open.isLocal() {
			d.tendLocal(open, found)
			continue
		}
		// An attempt that fails makes events too.
		isTooSoon := open.failure != nil && time.Since(open.tendedAt) < retryPause
		if isTooSoon || d.tend(open, found) != nil {
			d.changes.keep(index)
			inOrder = false
		}
	}
	return inOrder
}

// audit looks at a NIC for the changes that no event tells of.
func (d *Daemon) audit(open *port) {
	if _, hidden := d.kernel.HiddenUse(open.known); hidden != open.hasHiddenUse {
		open.hasHiddenUse = hidden
		d.changes.add(open.index)
	}
	if open.claim.HasDrifted(open.known) {
		d.changes.add(open.index)
	}
}
