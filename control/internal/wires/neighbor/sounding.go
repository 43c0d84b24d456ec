package neighbor

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/config"
)

// A host that only answers is never heard on a switch inside a core link, since nothing asks
// it. But the switch can be found: it holds back a frame whose destination is its source, which
// a cable delivers. Each end asks the other for such a sounding, until one arrives.

const (
	// soundings is how many must fail to come before a switch is named.
	soundings        = 20
	soundingInterval = 50 * time.Millisecond
	// slowSounding is the interval from then on.
	slowSounding = 5 * time.Second
)

type sounding struct {
	heard bool
	asked int
	askAt mono.Time
}

// ask reports whether a hello that is about to be sent asks for one.
func (s *sounding) ask(now mono.Time) bool {
	if now < s.askAt {
		return false
	}
	s.asked++
	s.askAt = now.Add(soundingInterval)
	if s.asked > soundings {
		s.askAt = now.Add(slowSounding)
	}
	return true
}

// awaitsSounding reports whether one from the partner is still to come.
func (w *Wire) awaitsSounding() bool {
	p := w.Partner()
	return p != nil && p.runsLink && !p.sounding.heard && w.Role == config.RoleAuto
}

// HearSounding takes one from the partner.
func (w *Wire) HearSounding() {
	if p := w.Partner(); p != nil {
		p.sounding.heard = true
	}
}

// IsCable reports whether a sounding has shown that no switch sits between this port and a daemon.
func (w *Wire) IsCable() bool { return w.peers.has(func(p *Peer) bool { return p.sounding.heard }) }

// HasSwitch reports whether a learning switch sits between this port and its partner, and may hide hosts.
func (w *Wire) HasSwitch() bool {
	return w.awaitsSounding() && w.Partner().sounding.asked > soundings
}
