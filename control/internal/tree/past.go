package tree

import (
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/frame/wire"
)

// ExpectHosts lets a new port open as an edge after a short wait, and reports whether it waits at all.
func (t *Part) ExpectHosts(p *wires.Port) bool { return t.ports.Of(p).rstp.ExpectEdge() }

// ExpectsHosts reports whether a port is in that short wait.
func (v *View) ExpectsHosts(p *wires.Port) bool { return v.ports.Of(p).rstp.ExpectsEdge() }

// Excuse starts each such wait again, because this bridge was not listening.
func (t *Part) Excuse() {
	for p := range t.wires.Ports {
		if t.ExpectsHosts(p) {
			t.ExpectHosts(p)
		}
	}
}

// DoubtHosts takes a sign that there is more behind such a port.
func (t *Part) DoubtHosts(p *wires.Port) { t.ports.Of(p).rstp.DoubtEdge() }

// RootsWord returns what a plain root port has heard last.
func (v *View) RootsWord(p *wires.Port) (wire.BPDU, bool) { return v.ports.Of(p).rstp.Heard() }

// RecallRoot takes the RootsWord of a daemon that has just ended. A switch would not repeat it before its next hello.
func (t *Part) RecallRoot(p *wires.Port, bpdu wire.BPDU) {
	if p.State() == neighbor.Access && !p.IsGuest() && !p.Settings().BPDUGuard && !p.Settings().BPDUFilter {
		t.ports.Of(p).rstp.Receive(bpdu)
	}
}
