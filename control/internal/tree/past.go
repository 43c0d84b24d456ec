package tree

import (
	"slices"

	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

var guardNames = []netdev.Guard{rstp.NoEdge: netdev.HeardBridge, rstp.AwaitsBPDUs: netdev.AwaitsBPDUs, rstp.LostBPDUs: netdev.LoopGuard}

func (p *port) presentCaution() rstp.Caution { return max(p.caution, p.rstp.Caution()) }

// Guard returns what the next daemon must hold against a port.
func (v *View) Guard(p *wires.Port) netdev.Guard {
	own := v.ports.Of(p)
	if own.guarded {
		return netdev.BPDUGuard
	}
	return guardNames[own.presentCaution()]
}

// RecallGuard takes that of the last daemon for a new port. It counts only while the settings still ask for it.
func (t *Part) RecallGuard(p *wires.Port, guard netdev.Guard) {
	own := t.ports.Of(p)
	own.guarded = guard == netdev.BPDUGuard && p.Settings().BPDUGuard
	if i := slices.Index(guardNames, guard); i >= 0 && !p.IsGuest() && !p.Settings().BPDUFilter {
		own.caution = rstp.Caution(i)
	}
	t.configurePort(p)
}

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

// StopExpectingHosts takes a sign that there is more behind such a port.
func (t *Part) StopExpectingHosts(p *wires.Port) { t.ports.Of(p).rstp.StopExpectingEdge() }

// RootBPDU returns what a plain root port has heard last.
func (v *View) RootBPDU(p *wires.Port) (wire.BPDU, bool) { return v.ports.Of(p).rstp.Heard() }

// RecallRoot takes the RootBPDU of a daemon that has just ended. A switch would not repeat it before its next hello.
func (t *Part) RecallRoot(p *wires.Port, bpdu wire.BPDU) {
	if p.State() == neighbor.Access && !p.IsGuest() && !p.Settings().BPDUGuard && !p.Settings().BPDUFilter {
		t.notePeer(p, &bpdu)
		t.ports.Of(p).rstp.Receive(bpdu)
	}
}
