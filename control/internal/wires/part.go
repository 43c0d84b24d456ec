// Package wires is the part of the control plane that knows the ports and who is
// at their other ends. It forms core links, and carries all that is said over them.
//
// It reads no other part. What it changes comes out of TakeChanges.
package wires

import (
	"bridged/control/internal/env"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Part owns the ports, their neighbours and the core links.
type Part struct {
	View
	Out     Outbox
	Missing *Missing
	// reserved are the IDs that have been promised to interfaces.
	reserved     map[forward.PortID]bool
	refusesLinks bool

	changes []Change
}

// New returns a part without ports.
func New(facts *env.Facts) *Part {
	missing := &Missing{facts: facts}
	return &Part{View: View{facts: facts, missing: missing}, Out: Outbox{facts: facts}, Missing: missing, reserved: map[forward.PortID]bool{}}
}

// Configure follows new settings, and gives another chance to wires that went plain, or dropped aliased frames.
// It takes the neighbours that are missed to be gone for good.
func (w *Part) Configure() {
	w.refusesLinks = false
	w.Missing.list = nil
	for p := range w.Ports {
		p.wire.Retry()
		if p.aliases != nil {
			p.aliases.Retry()
		}
		w.applySettings(p)
	}
}

// ConfigurePorts follows new settings of the ports with a name or pattern.
func (w *Part) ConfigurePorts(pattern string) {
	for p := range w.Ports {
		if config.Match(pattern, p.device.Name) {
			w.applySettings(p)
		}
	}
	w.Missing.DismissUnwanted()
}

// RefuseLinks ends all core links and forms none, or with false forms them again. So does the next Configure.
func (w *Part) RefuseLinks(refuse bool) {
	w.refusesLinks = refuse
	for p := range w.Ports {
		w.sync(p)
	}
}

// Resume starts every port over, after a stall for which the neighbours have given this bridge up.
func (w *Part) Resume() {
	for p := range w.Ports {
		p.wire.Resume(w.facts.Now)
		w.note(Resumed, p)
		w.sync(p)
	}
}

// FollowLag takes a change of the bridge's lag.
func (w *Part) FollowLag() {
	for p := range w.Ports {
		p.wire.Lag = w.facts.Lag
	}
}

// Excuse keeps every neighbour for one more hello, because this bridge was not listening.
func (w *Part) Excuse() {
	for p := range w.Ports {
		p.wire.Excuse(w.facts.Now.Add(w.facts.Settings.HelloInterval))
	}
}

// Expire gives up the neighbours that have been silent too long.
func (w *Part) Expire() {
	for p := range w.Ports {
		changed := p.wire.Advance(w.facts.Now)
		if changed {
			w.sync(p)
		}
		if len(p.neighbors) > 0 {
			w.dropNeighbors(p, w.isOutOfRange)
		}
	}
}

// ReviewPlainWires gives those whose third party has gone back to the daemons.
func (w *Part) ReviewPlainWires(hasHosts func(*Port) bool) {
	for p := range w.Ports {
		if w.facts.Now >= p.wire.ReviewAt() && p.wire.Review(w.facts.Now, hasHosts(p)) {
			w.sync(p)
		}
	}
}

// Deadline is when Expire, ReviewPlainWires or the sending on a port next has something to do.
func (w *Part) Deadline() mono.Time {
	next := mono.Never
	for p := range w.Ports {
		next = min(next, p.wire.Deadline())
		if l := p.link; l != nil && l.answered {
			next = min(next, l.prober.Deadline(), l.updateAt())
		}
		if p.aliases != nil {
			next = min(next, p.aliases.Deadline(w.facts.Now))
		}
	}
	return next
}

// Say sets what the hellos tell the neighbour on a core link.
func (w *Part) Say(p *Port, state wire.LinkState) {
	if state == p.link.told {
		return
	}
	if p.link.mayBeBoundary() {
		p.wire.Unsettle(w.facts.Now)
	}
	p.link.told = state
	p.wire.Trigger()
}

// SetNICFree says whether a frame from the address of a port's NIC can mislead no switch at present.
func (w *Part) SetNICFree(p *Port, isFree bool) { p.wire.SetNICFree(isFree) }

// OweUpdates notes that the routes have changed, so that each neighbour is to be told when its link is ready.
func (w *Part) OweUpdates() {
	for p := range w.CorePorts {
		p.link.owed = true
	}
}

// SendGoodbyes tells every neighbour that this bridge is leaving.
func (w *Part) SendGoodbyes() {
	for p := range w.Ports {
		w.Out.SendBare(p, p.wire.Goodbye(wire.NotPlain))
	}
}
