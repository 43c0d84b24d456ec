package nictest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// Features implements nic.Claimer.
func (k *Kernel) Features() nic.Features {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.features
}

func (l Link) checkFree() error {
	if l.Claimed || l.TakenByOther {
		return fmt.Errorf("%s is %w", l.Name, nic.ErrTaken)
	}
	return nil
}

// Take implements nic.Claimer.
func (k *Kernel) Take(i *nic.Interface, tentative bool) (nic.Claim, error) {
	err := k.with(i.Index, func(l *Link) error {
		l.Takes++
		if l.Name != i.Name || l.HasMaster() {
			return nic.ErrChanged
		}
		if err := cmp.Or(l.checkFree(), l.TakeErr); err != nil {
			return err
		}
		l.wasDown = l.wasDown || !l.IsUp
		l.IsUp = true
		l.Claimed = true
		l.Fenced = true
		l.Tentative = tentative
		l.Finisher = 0
		k.announce(l.Index, false)
		return nil
	})
	if errors.Is(err, nic.ErrGone) {
		return nil, nic.ErrChanged
	} else if err != nil {
		return nil, err
	}
	return &claim{k: k, index: i.Index}, nil
}

// Cleanup implements nic.Claimer.
func (k *Kernel) Cleanup(i *nic.Interface, inUse bool) (bool, error) {
	l := k.at(i.Index)
	if !l.Fenced {
		return false, nil
	}
	if err := l.checkFree(); err != nil {
		return false, err
	}
	return true, (&claim{k: k, index: i.Index}).Release(inUse)
}

// ForgetRouters implements nic.Claimer.
func (k *Kernel) ForgetRouters(i *nic.Interface) (removed bool, err error) {
	k.update(i.Index, func(l *Link) {
		kept := slices.DeleteFunc(slices.Clone(l.Addresses), nic.Address.IsAutoconfigured)
		removed = len(kept) < len(l.Addresses) || l.Routes.Advertised+l.Routes.Prefixes > 0
		l.Addresses = kept
		l.Routes.Advertised = 0
		l.Routes.Prefixes = 0
	})
	return removed, nil
}

// CloseFinishers implements nic.Claimer.
func (k *Kernel) CloseFinishers(finishers []nic.Finisher) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, f := range finishers {
		k.remove(f.Index())
	}
}

type claim struct {
	k          *Kernel
	index, mtu int
}

func (c *claim) Maintain(_ *nic.Interface, tentative bool, programs netdev.CachePrograms) (found nic.Findings, err error) {
	err = c.k.with(c.index, func(l *Link) error {
		l.Maintains++
		found = l.Findings
		found.FenceRestored = found.FenceRestored || !l.Fenced
		found.GapsChanged = found.GapsChanged || tentative != l.Tentative
		found.Tuning.Caching.IsOn = programs.Ingress != nil
		l.Fenced = true
		l.Tentative = tentative
		l.Drifted = false
		l.Findings.FenceRestored = false
		l.Findings.OffloadsRestored = false
		l.Findings.ChecksumsRestored = false
		l.Findings.DiversionLost = false
		l.Findings.GapsChanged = false
		return l.MaintainErr
	})
	return found, err
}

func (c *claim) HasDrifted(*nic.Interface) bool           { return c.k.at(c.index).Drifted }
func (c *claim) DeliversWhatItCounts(*nic.Interface) bool { return !c.k.at(c.index).KeepsSome }

func (c *claim) SetMTU(mtu int) (isRestored bool, err error) {
	err = c.k.with(c.index, func(l *Link) error {
		before := l.MTU
		if _, err := c.k.setMTU(l, cmp.Or(mtu, l.formerMTU, l.MTU)); err != nil {
			return err
		}
		isRestored = mtu == c.mtu && l.MTU != before
		c.mtu = mtu
		l.formerMTU = cmp.Or(l.formerMTU, before)
		if mtu == 0 {
			l.formerMTU = 0
		}
		return nil
	})
	return isRestored, err
}

func (k *Kernel) setMTU(l *Link, mtu int) (isChanged bool, err error) {
	if mtu == l.MTU {
		return false, nil
	}
	if l.MTUErr != nil {
		return false, l.MTUErr
	}
	l.MTU = mtu
	k.announce(l.Index, false)
	return true, nil
}

// FinisherName is that of the link which is made as the finisher of an interface.
func FinisherName(index int) string { return fmt.Sprint("bridged-", index) }

func (c *claim) NewFinisher(queues int) (made nic.Finisher, err error) {
	err = c.k.with(c.index, func(l *Link) error {
		if l.FinisherErr == nil {
			device := TAP(FinisherName(c.index))
			device.IsEthernet = false
			device.IsUp = true
			made = &finisher{k: c.k, index: c.k.add(device).Index, queues: queues}
		}
		return l.FinisherErr
	})
	return made, err
}

func (c *claim) Divert(to nic.Finisher, trustUDP bool) error {
	return c.k.with(c.index, func(l *Link) error {
		if l.DivertErr == nil {
			l.Finisher = to.Index()
			l.TrustsUDP = trustUDP
		}
		return l.DivertErr
	})
}

func (c *claim) StopDiverting() error {
	c.k.update(c.index, func(l *Link) { l.Finisher = 0 })
	return nil
}

func (c *claim) Qdisc() nic.Qdisc { return qdisc{k: c.k, index: c.index} }
func (c *claim) RetryQdisc()      { c.k.update(c.index, func(l *Link) { l.QdiscRetries++ }) }
func (c *claim) AttachTCX()       { c.k.update(c.index, func(l *Link) { l.WantsTCX = true }) }
func (c *claim) WantsTCX() bool   { return c.k.at(c.index).WantsTCX }
func (c *claim) DetachTCX()       { c.k.update(c.index, func(l *Link) { l.WantsTCX = false }) }

func (c *claim) Keep() {
	c.DetachTCX()
	c.k.update(c.index, func(l *Link) { l.Claimed = false })
}

func (c *claim) Release(inUse bool) error {
	c.Keep()
	return c.k.update(c.index, func(l *Link) {
		if l.ReleaseErr != nil {
			return
		}
		if l.wasDown && !inUse && !l.HasMaster() && l.Hidden == (nic.Use{}) {
			l.IsUp = false
		}
		l.MTU = cmp.Or(l.formerMTU, l.MTU)
		l.formerMTU = 0
		l.wasDown = false
		l.Fenced = false
		l.Finisher = 0
		c.k.announce(l.Index, false)
	}).ReleaseErr
}

// qdisc never holds a frame.
type qdisc struct {
	k     *Kernel
	index int
}

func (qdisc) Figures() netdev.QueueFigures { return netdev.QueueFigures{} }
func (qdisc) Purge()                       {}
func (q qdisc) Expire(time.Time)           { q.k.update(q.index, func(l *Link) { l.Expiries++ }) }

type finisher struct {
	k             *Kernel
	index, queues int
}

func (f *finisher) Index() int    { return f.index }
func (f *finisher) Queues() []int { return slices.Repeat([]int{-1}, f.queues) }
func (f *finisher) Works() bool   { return f.k.at(f.index).IsUp }
