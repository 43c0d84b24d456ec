package carrier

import (
	"context"
	"time"

	"bridged/control"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// Local is what the links must know of the local port, beyond its device.
type Local struct {
	// InnerAddress is the source of the daemon's own frames. BoxAddress is the box's, or zero for that of the device.
	InnerAddress, BoxAddress ether.Addr
	// LeadsOut is set if the box bridges the port to something that leads out of the box.
	LeadsOut bool
	// IsFirstStart is set unless the last daemon has saved what is behind the other ports.
	IsFirstStart bool
	// Saved returns what the last daemon knew of the local port with an index.
	Saved func(index int) netdev.SavedPort
}

// localEnd outlasts a local port that is deleted and made again.
type localEnd struct {
	Local
	rule rule
	link *Link
	// isReady is set once the device may get a carrier, and isOn is what it has been told.
	isReady, isOn bool
	hasHadCarrier bool
}

// recall acts once, if the port gets a carrier so soon that what the last daemon has saved still holds.
func (l *localEnd) recall(b *control.Bridge) {
	if l.hasHadCarrier || !l.link.Device().Carrier {
		return
	}
	l.hasHadCarrier = true
	if time.Since(l.rule.startedAt) < openingWait {
		b.Recall(l.link.ID, l.Saved(l.link.Index))
	}
}

// SetLocal must come before a local port is added, and may come again.
func (s *Links) SetLocal(local Local) {
	s.mu.Lock()
	defer s.mu.Unlock()
	isChanged := local.LeadsOut != s.local.LeadsOut || local.BoxAddress != s.local.BoxAddress
	s.local.Local = local
	s.local.rule.isFirstStart = local.IsFirstStart
	if isChanged && s.hasLocal() {
		s.refresh(s.local.link)
	}
}

func (s *Links) hasLocal() bool {
	return s.local.link != nil && s.links[s.local.link.Index] == s.local.link
}

func (s *Links) attachLocal(link *Link) {
	hadCarrier := link.TAP.HadCarrier()
	if s.local.link == nil {
		s.local.rule.isOn = hadCarrier
		s.local.rule.startedAt = time.Now()
	}
	s.local.link = link
	s.local.isReady = false
	err := link.TAP.SetCarrier(hadCarrier)
	s.localFailure.Store(&err)
	s.local.isOn = hadCarrier || err != nil
}

// LocalFailure says why the local port keeps its carrier whatever happens. It takes no lock.
func (s *Links) LocalFailure() error { return *s.localFailure.Load() }

// StartLocal lets a local port that has been added have its carrier.
func (s *Links) StartLocal() {
	s.mu.Lock()
	s.local.isReady = true
	s.mu.Unlock()
	if s.setLocalCarrier() > 0 {
		s.ring() // FollowLocal sets its timer
	}
}

// FollowLocal gives the local port a carrier for as long as the box can reach anyone, until ctx ends.
func (s *Links) FollowLocal(ctx context.Context) {
	for {
		var again <-chan time.Time
		if wait := s.setLocalCarrier(); wait > 0 {
			again = time.After(wait)
		}
		select {
		case <-ctx.Done():
			return
		case <-s.bell:
		case <-again:
		}
	}
}

// setLocalCarrier returns how soon it must run again without a new table, if at all.
func (s *Links) setLocalCarrier() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	local := &s.local
	if !s.hasLocal() || !local.isReady {
		return 0
	}
	wait := local.rule.follow(time.Now(), reachOf(s.plane.Table(), s.links, local.link))
	if local.rule.isOn == local.isOn || s.LocalFailure() != nil {
		return wait
	}
	local.isOn = local.rule.isOn
	// The port opens first, or the first frames that the box sends would be lost.
	s.refresh(local.link)
	if err := local.link.TAP.SetCarrier(local.isOn); err != nil {
		s.localFailure.Store(&err)
		local.isOn = true
		s.refresh(local.link)
	}
	return wait
}

func (s *Links) ring() {
	select {
	case s.bell <- struct{}{}:
	default:
	}
}
