// Package uplinks is the part of the control plane that follows the island's ports to ordinary switches.
// It lists them for the link state, hands a shared LAN from one to the next, and shows the outside
// the way to the island's stations when another one opens.
//
// It reads the wires, the tree, the island, the routes, the loops and the database.
// What it changes comes out of Update, Run, Stop and the methods that hear a signal.
package uplinks

import (
	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/loops"
	"bridged/control/internal/routes"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// View is what the parts below may read.
type View struct {
	facts  *env.Facts
	wires  *wires.View
	tree   *tree.View
	island *island.View
	routes *routes.View
	loops  *loops.View

	ports wires.Store[port]
}

// Part owns this bridge's list of uplinks, and holds the three components that act on the island's.
type Part struct {
	View
	Handovers *Handovers
	Announcer *Announcer
	Proxy     *Proxy
	// listed counts the ports that are uplinks, and lastOpening numbers their openings.
	listed      int
	lastOpening uint32
	// tellAt is when time alone changes what the link state is to say of an uplink.
	tellAt mono.Time
}

// Outcome is what a Run wants done.
type Outcome struct {
	// Released are the ports that no longer hold their LANs.
	Released []*wires.Port
	// Queried are those whose offer is to be withdrawn for an instant.
	Queried []*wires.Port
	Frames  []wires.BareFrame
	// Signals may be for this bridge itself.
	Signals []wire.Signal
}

// New returns a part that knows no uplinks.
func New(facts *env.Facts, wiring *wires.View, spanning *tree.View, members *island.View, paths *routes.View, findings *loops.View, database Database) *Part {
	u := &Part{
		View:        View{facts: facts, wires: wiring, tree: spanning, island: members, routes: paths, loops: findings, ports: wires.PerPort(port{})},
		lastOpening: firstSerial(facts),
		tellAt:      mono.Never,
	}
	u.Handovers = &Handovers{View: &u.View, held: wires.PerPort(wire.TreePort{})}
	u.Announcer = newAnnouncer(&u.View, database)
	u.Proxy = &Proxy{View: &u.View, queues: wires.PerPort(queue{})}
	return u
}

// firstSerial keeps a new daemon's numbers apart from those of the last one.
func firstSerial(facts *env.Facts) uint32 { return uint32(facts.Boot >> 20) }

// Follow takes a change of the wires.
func (u *Part) Follow(change wires.Change) {
	switch change.Kind {
	case wires.Restarted:
		u.ports.Of(change.Port).wasInLoop = false
		u.ports.Of(change.Port).wasQueried = false
	case wires.Removed:
		u.unlist(u.ports.Of(change.Port))
	default:
	}
	u.ports.Follow(change)
	u.Handovers.follow(change)
	u.Proxy.queues.Follow(change)
}

// Run acts on the last Update, on the link state and on the timers.
func (u *Part) Run() Outcome {
	outcome := u.Handovers.run()
	outcome.Signals = append(outcome.Signals, u.Announcer.run()...)
	u.Proxy.run(&outcome)
	outcome.Queried = u.toQuery()
	return outcome
}

// Deadline is when Update or Run next has something to do.
func (u *Part) Deadline() mono.Time {
	return min(u.tellAt, u.Handovers.deadline(), u.Announcer.deadline(), u.Proxy.deadline())
}

// portNumbered returns the port with a number of the tree, or nil.
func (v *View) portNumbered(number uint16) *wires.Port {
	return v.wires.Port(forward.PortID(number - 1))
}
