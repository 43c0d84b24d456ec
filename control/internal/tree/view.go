package tree

import (
	"bridged/control/internal/closure"
	"bridged/control/internal/env"
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
	"bridged/turnprohibit"
)

// View is what the parts below may read.
type View struct {
	facts *env.Facts
	wires *wires.View

	rstp  *rstp.Bridge
	ports wires.Store[port]
}

// Port is a port's place in the tree.
type Port interface {
	Role() rstp.Role
	Learning() bool
	Forwarding() bool
	Edge() bool
	SpeaksSTP() bool
	LoopGuarded() bool
	RootGuarded() bool
	Objection() rstp.Objection
	ID() wire.TreePort
	Designated() wire.Vector
	HoldsLAN() bool
	AwaitsService() bool
}

// Port returns a port's place in the tree.
func (v *View) Port(p *wires.Port) Port { return v.ports.Of(p).rstp }

// Closure names the guard of the tree that keeps a port closed.
func (v *View) Closure(p *wires.Port) closure.Reason {
	switch own := v.ports.Of(p); {
	case own.guarded:
		return closure.BPDUGuard
	case p.Link() != nil:
		return closure.None
	case own.rstp.LoopGuarded():
		return closure.LoopGuard
	case own.rstp.RootGuarded():
		return closure.RootGuard
	case own.rstp.Objection() == rstp.Reflected:
		return closure.Reflected
	default:
		return closure.None
	}
}

// HasSwitch reports whether a port has heard another bridge's BPDUs, and has not become an edge since.
func (v *View) HasSwitch(p *wires.Port) bool { return v.ports.Of(p).speaker != 0 && !v.Port(p).Edge() }

// IsShared reports whether more than one other bridge may be on a port's LAN.
func (v *View) IsShared(p *wires.Port) bool { return !v.ports.Of(p).config(p).PointToPoint }

// SilentSince returns the time of the last BPDU of a switch whose information has aged out because no more came.
func (v *View) SilentSince(p *wires.Port) (at mono.Time, isSilent bool) {
	own := v.ports.Of(p)
	return own.spokeAt, p.Link() == nil && own.rstp.HasAged() && v.facts.Now.Sub(own.spokeAt) > 2*v.facts.Settings.HelloTime
}

// IsRootPort reports whether a port leads to the root.
func (v *View) IsRootPort(p *wires.Port) bool { return v.ports.Of(p).rstp == v.rstp.RootPort() }

// Place returns the root and the path to it.
func (v *View) Place() rstp.Place { return v.rstp.Place() }

// Root returns the root and the whole cost of the path to it.
func (v *View) Root() (wire.BridgeID, uint32) { return v.Place().Root, v.Place().Cost() }

// RootTimes returns the timer values in force and the message age.
func (v *View) RootTimes() wire.Times { return v.rstp.RootTimes() }

// Changes counts the topology changes.
func (v *View) Changes() uint64 { return v.rstp.Changes() }

func (v *View) bridgeID() wire.BridgeID {
	return wire.MakeBridgeID(v.facts.Settings.Priority, v.facts.ID)
}

// Parent returns the port that leads to a daemon above this one, or nil.
func (v *View) Parent() *wires.Port {
	for p := range v.wires.CorePorts {
		if v.IsRootPort(p) {
			return p
		}
	}
	return nil
}

// NeighborRole is that of a core link's other end.
func NeighborRole(p *wires.Port) wire.BPDUFlags { return p.Link().Heard().BPDU.Flags.Role() }

// LeadsToChild reports whether both ends of a core link agree that the neighbour is below.
func (v *View) LeadsToChild(p *wires.Port) bool {
	return v.Port(p).Role() == rstp.Designated && NeighborRole(p) == wire.BPDURoot
}

func (v *View) leadsToParent(p *wires.Port) bool {
	return v.Port(p).Role() == rstp.Root && NeighborRole(p) == wire.BPDUDesignated
}

// IsOpen reports whether a core link is in the tree and forwards, by the last hellos of both ends.
func (v *View) IsOpen(p *wires.Port) bool {
	bothForward := v.Port(p).Forwarding() && p.Link().Heard().BPDU.Flags.Has(wire.BPDUForwarding)
	return bothForward && (v.LeadsToChild(p) || v.leadsToParent(p))
}

// LeadsUp reports whether the neighbour on a core link ranks above this bridge.
func (v *View) LeadsUp(p *wires.Port) bool {
	place := v.Place()
	heard := p.Link().Heard()
	ours := rank(place.OuterCost, place.Inner, v.bridgeID())
	theirs := rank(heard.BPDU.Cost, heard.Inner, heard.BPDU.Bridge)
	return theirs.Above(ours)
}

func rank(outerCost uint32, inner wire.InnerPath, id wire.BridgeID) turnprohibit.RegionRank {
	return turnprohibit.RegionRank{OuterCost: outerCost, Inner: turnprohibit.Rank{RootPathCost: inner.Cost, BridgeID: uint64(id)}}
}

// LinkState returns the tree's share of what this end has to say about a core link.
func (v *View) LinkState(p *wires.Port) wire.LinkState {
	own := v.ports.Of(p).rstp
	return wire.LinkState{
		BPDU:         own.CoreBPDU(),
		Inner:        v.Place().Inner,
		GatewayEnded: v.rstp.GatewayEnded(),
		Hops:         own.RemainingHops(),
		Changes:      own.ChangesSent(),
		Revision:     own.Revision(),
		RevisionSeen: p.Link().Heard().Revision,
	}
}
