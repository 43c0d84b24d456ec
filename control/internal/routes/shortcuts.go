package routes

import (
	"time"

	"bridged/control/internal/routes/shortcut"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Route notifications follow a change of the tree once it has had time to
// settle, and are repeated, since they can be lost.
const (
	notifyDelay    = 100 * time.Millisecond
	notifyInterval = 5 * time.Second
)

func (r *Part) isCross(p *wires.Port) bool { return r.island.Mode(p.ID()) == forward.Cross }

// updateShortcuts follows a change of the links or the directory.
func (r *Part) updateShortcuts() {
	for p := range r.wires.Ports {
		if r.isCross(p) {
			r.notifyAt = min(r.notifyAt, r.facts.Now.Add(notifyDelay))
		} else {
			r.shortcuts.SetPath(int(p.ID()), nil)
		}
	}
	r.ageAt = r.shortcuts.Keep(r.facts.Now, r.facts.Settings.ShortcutAgeing, r.isSound)
}

// isSound reports whether a shortcut's neighbour still lies on the tree path to its target.
func (r *Part) isSound(to ether.Addr, s shortcut.Shortcut) bool {
	link := r.wires.Port(forward.PortID(s.Link)).Link()
	target := r.island.Member(to)
	via := r.island.Member(link.Neighbor().Bridge)
	if target == nil || via == nil {
		return false
	}
	return target.Link == via.Link && int(via.Hops) == s.Distance && via.Hops <= target.Hops
}

// Notifications returns the route notifications that are due.
func (r *Part) Notifications() (signals []wire.Signal) {
	if r.facts.Now < r.notifyAt {
		return nil
	}
	r.notifyAt = mono.Never
	for p := range r.wires.CorePorts {
		if r.isCross(p) {
			signals = append(signals, wire.Signal{Type: wire.SignalRoute, To: p.Link().Neighbor().Bridge})
			r.notifyAt = r.facts.Now.Add(notifyInterval)
		}
	}
	return signals
}

// HearNotification takes the tree path from a neighbour on a cross link.
func (r *Part) HearNotification(s *wire.Signal) {
	path := wire.ParseSteps(s.Body)
	for p := range r.wires.CorePorts {
		if r.isCross(p) && p.Link().Neighbor().Bridge == s.From {
			endedShortcuts := r.shortcuts.SetPath(int(p.ID()), path)
			r.outdated = r.outdated || endedShortcuts
		}
	}
}

// Overhear takes the header of a frame that the neighbour on a port has sent to another bridge.
func (r *Part) Overhear(p *wires.Port, header *wire.Header) {
	if r.island.Reaches(header.Ingress) {
		changed := r.shortcuts.Overhear(r.facts.Now, int(p.ID()), header.Receiver, header.Ingress)
		r.outdated = r.outdated || changed
	}
}
