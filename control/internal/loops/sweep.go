package loops

import (
	"time"

	"bridged/control/internal/wires"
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

// sweeps are those that this bridge asks for.
type sweeps struct {
	wanted []ether.VLAN
	// nextAt keeps all ports together to one in each firstPause.
	nextAt mono.Time
}

// sweepPause is each port's own, so that the endless symptoms of one delay no other's sweep.
type sweepPause struct {
	askedAt mono.Time
	pause   time.Duration
}

func (l *Part) wantSweep(p *wires.Port, vlan ether.VLAN) {
	now := l.facts.Now
	own := &l.ports.Of(p).sweeps
	since := now.Sub(own.askedAt)
	if since < own.pause || now < l.sweeps.nextAt {
		return
	}
	if since > 2*own.pause {
		own.pause = 0
	}
	own.pause = min(max(2*own.pause, firstPause), maxPause)
	own.askedAt = now
	l.sweeps.nextAt = now.Add(firstPause)
	l.sweeps.wanted = append(l.sweeps.wanted, vlan)
}

func (l *Part) runSweep() {
	for _, vlan := range l.sweeps.wanted {
		l.tell(0, wire.LoopNews{Step: wire.LoopSweep, Probe: wire.LoopProbe{VLAN: vlan}})
	}
	l.sweeps.wanted = nil
}

// sweep starts a search of one probe wherever none runs. That lasts as long as its probe is fresh, which paces the sweeps of all members.
func (l *Part) sweep(vlan ether.VLAN) {
	for p := range l.wires.Ports {
		if p.Settings().Carries(vlan) {
			l.search(p, vlan)
		}
	}
}
