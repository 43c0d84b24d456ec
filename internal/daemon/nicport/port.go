// Package nicport keeps one port in order: any port but the local one. It holds the claim on the
// interface, attaches it to the dataplane, and repairs what others break. A port is for one goroutine.
package nicport

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"time"

	"bridged/internal/config"
	"bridged/internal/daemon/carrier"
	"bridged/internal/daemon/repairs"
	"bridged/internal/daemon/selection"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// RetryPause is the least time between two attempts at something that has failed.
const RetryPause = time.Second

// Plane is what a port needs of the dataplane.
type Plane interface {
	Add(forward.PortID, netdev.Attachment) error
	Reopen(forward.PortID, netdev.Attachment) error
	Remove(forward.PortID)
	Fanout() int
	RxState(id forward.PortID, finisherDrops uint64) netdev.RxState
	CountDeaf(id forward.PortID, frames uint64)
	Rehook(forward.PortID)
	LocalLosses(id forward.PortID, frames uint64)
}

// Shared is what all ports use, the local one too. It is safe for concurrent use.
type Shared struct {
	Kernel  nic.Kernel
	Plane   Plane
	Links   *carrier.Links
	Repairs *repairs.Log
	// Programs are the kernel cache's, if it is on.
	Programs func() netdev.CachePrograms

	retiring sync.WaitGroup
}

// Port is a claimed interface.
type Port struct {
	receivePath
	// HasHiddenUse is from the last audit.
	HasHiddenUse bool

	watch        watch
	maintainedAt time.Time
}

// Take claims an interface. Open must follow.
func (s *Shared) Take(id forward.PortID, found *nic.Interface, settings *config.Settings, isElastic bool) (*Port, error) {
	claim, err := s.Kernel.Take(found, selection.IsTentative(settings, found.Device))
	if err != nil {
		return nil, err
	}
	wanted, device := settings.PortOn(found.Device), found.Device
	device.MTU = cmp.Or(wanted.MTU, found.MTU)
	link := carrier.NewLink(id, found.Index, device)
	link.IsNIC = found.IsNIC()
	link.MayReachLAN = !wanted.Disabled && (link.IsNIC || wanted.Edge != config.Yes)
	p := &Port{receivePath: receivePath{Link: link, Claim: claim, IsElastic: isElastic, Interface: found, shared: s, features: s.Kernel.Features()}}
	_, p.HasHiddenUse = s.Kernel.HiddenUse(found)
	return p, nil
}

// Open prepares the interface and adds it to the dataplane.
func (p *Port) Open(settings *config.Settings) (err error) {
	found := p.Interface
	if _, err := p.Claim.SetMTU(settings.PortOn(found.Device).MTU); err != nil {
		return err
	}
	p.findings, err = p.Claim.Maintain(found, selection.IsTentative(settings, found.Device), p.shared.Programs())
	if err != nil {
		return err
	}
	if err := p.connect(p.shared.Plane.Add); err != nil {
		return err
	}
	p.tune()
	if p.findings.MayBeUntrusted {
		p.record(repairs.TrustUnknown)
	}
	return nil
}

// Maintain puts back what others have changed on the interface, and follows what they have added to it.
// It reports whether the port is in order.
func (p *Port) Maintain(found *nic.Interface, settings *config.Settings) bool {
	// An attempt that fails makes events too.
	if p.Failure != nil && time.Since(p.maintainedAt) < RetryPause {
		return false
	}
	findings, err := p.Claim.Maintain(found, selection.IsTentative(settings, found.Device), p.shared.Programs())
	wanted, _ := settings.Port(found.Name)
	isMTURestored, mtuErr := p.Claim.SetMTU(wanted.MTU)
	if isMTURestored {
		p.shared.Repairs.Add(found.Name, repairs.MTURestored)
	}
	if nic.IsGone(p.shared.Kernel, found.Index) {
		return true
	}
	p.Interface = found
	p.findings = findings
	p.features = p.shared.Kernel.Features()
	p.recordRepairs(findings)
	p.Failure = errors.Join(err, mtuErr, p.update())
	p.maintainedAt = time.Now()
	p.tune()
	// If whatever put the cache's program out of action is still there, each try costs a frame.
	if p.watch.isDueForRehook() {
		p.watch.rehookedAt = time.Now()
		p.shared.Plane.Rehook(p.Link.ID)
	}
	return p.Failure == nil
}

func (p *Port) recordRepairs(findings nic.Findings) {
	if findings.FenceRestored {
		p.record(repairs.FenceRestored)
	}
	if findings.OffloadsRestored {
		p.record(repairs.OffloadsRestored)
	}
	if findings.ChecksumsRestored {
		p.record(repairs.ChecksumsRestored)
	}
	if p.finisher != nil && !p.finisher.Works() {
		p.record(repairs.FinisherLost)
	} else if findings.DiversionLost && !findings.FenceRestored {
		p.record(repairs.DiversionLost)
	}
}

func (p *Port) record(kind repairs.Kind) { p.shared.Repairs.Add(p.Interface.Name, kind) }

func (p *Port) tune() {
	p.shared.Links.Tune(p.Link, p.findings.Tuning, p.attached.Diversion())
}

// IsAmong reports whether a set of indexes has that of the interface or of its finisher.
func (p *Port) IsAmong(indexes map[int]bool) bool {
	return indexes[p.Link.Index] || p.finisher != nil && indexes[p.finisher.Index()]
}

// Retry has the next Maintain try again what has been given up: the finisher, the ring and the qdisc.
func (p *Port) Retry() {
	p.finisherErr = nil
	p.ringStuck = false
	p.Claim.RetryQdisc()
}

// Retire deletes the finishers of closed ports, all at once since that is quicker.
func (s *Shared) Retire(closed []*Port) {
	finishers := make([]nic.Finisher, len(closed))
	for i, p := range closed {
		finishers[i] = p.finisher
	}
	s.retire(finishers...)
}

// retire works in the background, and passes over nil.
func (s *Shared) retire(finishers ...nic.Finisher) {
	finishers = slices.DeleteFunc(finishers, func(f nic.Finisher) bool { return f == nil })
	if len(finishers) > 0 {
		s.retiring.Go(func() { s.Kernel.CloseFinishers(finishers) })
	}
}

// Wait returns when the retired finishers are gone.
func (s *Shared) Wait() { s.retiring.Wait() }
