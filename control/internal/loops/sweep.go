package loops

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// A loop that runs one way shows where its frames come in, but only a probe from where they
// leave comes back. So symptoms that go on unexplained make all members probe every port once.
// A host's bond has such symptoms for ever, and the pause between two sweeps grows.

const (
	firstPause = time.Second
	maxPause   = 32 * time.Second
)

type sweeps struct {
	isWanted bool
	vlan     ether.VLAN
	// askedAt is when this bridge last asked for one, and pause how long it then waits.
	askedAt mono.Time
	pause   time.Duration
}

func (s *sweeps) want(vlan ether.VLAN) {
	s.isWanted = true
	s.vlan = vlan
}

func (l *Part) runSweep() {
	s := &l.sweeps
	since := l.facts.Now.Sub(s.askedAt)
	isDue := s.isWanted && since >= s.pause
	s.isWanted = false
	if !isDue {
		return
	}
	if since > 2*s.pause {
		s.pause = 0
	}
	s.pause = min(max(2*s.pause, firstPause), maxPause)
	s.askedAt = l.facts.Now
	l.tell(0, wire.LoopNews{Step: wire.LoopSweep, Probe: wire.LoopProbe{VLAN: s.vlan}})
}

// sweep starts a search of one probe wherever none runs. That lasts as long as its probe is fresh, which paces the sweeps of all members.
func (l *Part) sweep(vlan ether.VLAN) {
	for p := range l.wires.Ports {
		if p.Settings().VLANs().Carries(vlan) {
			l.search(p, vlan)
		}
	}
}
