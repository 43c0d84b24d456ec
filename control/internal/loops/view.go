package loops

import (
	"bridged/control/internal/closure"
	"bridged/control/internal/env"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// View is what the parts below may read.
type View struct {
	facts *env.Facts
	wires *wires.View
	tree  *tree.View

	ports wires.Store[port]
}

// Finding says whether a port is part of a loop.
func (v *View) Finding(p *wires.Port) Finding { return v.ports.Of(p).finding.Finding }

// Closure says whether a port is to be closed for a loop.
func (v *View) Closure(p *wires.Port) closure.Reason {
	if v.Finding(p).Effect == Closed {
		return closure.Loop
	}
	return closure.None
}

// Departures is nil unless a port reflects.
func (v *View) Departures(p *wires.Port) *forward.Departures { return v.ports.Of(p).departures }

// isInTree reports whether a port carries bare frames, or would but for a loop.
func (v *View) isInTree(p *wires.Port) bool { return v.tree.Port(p).Forwarding() }

// mayClose leaves core links out.
func (v *View) mayClose(p *wires.Port) bool { return p.Link() == nil && v.isInTree(p) }

func (v *View) end(p *wires.Port) wire.LoopEnd {
	return wire.LoopEnd{Bridge: v.facts.ID, Port: uint16(p.ID()), Rank: v.rank(p), Name: p.Name()}
}

func (v *View) rank(p *wires.Port) wire.Dispensability {
	switch {
	case p.Link() != nil:
		return wire.Indispensable
	case p.Device().Local:
		return wire.LocalPort
	case p.IsGuest():
		return wire.GuestPort
	case v.tree.IsRootPort(p):
		return wire.RootPort
	case !v.tree.Port(p).Edge() || p.Settings().BPDUFilter:
		return wire.Uplink
	default:
		return wire.EdgePort
	}
}
