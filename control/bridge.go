// Package control runs one bridge's protocols. A Bridge is a state machine that
// does no I/O and reads no clock: events and the time go in, and Step gives out
// frames and a forwarding table. A Loop drives one against a dataplane.
//
// The package serves the daemon and its simulator, and takes their internal types.
package control

import (
	"time"

	"bridged/control/internal/island/address"
	"bridged/control/internal/island/treehop"
	"bridged/control/internal/routes/linkstate"
	"bridged/control/internal/routes/shortcut"
	"bridged/control/internal/stations/snoop"
	"bridged/control/internal/tree/rstp"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/turnprohibit"
)

// renewal is how often the table's lease is renewed.
const renewal = forward.Lease / 4

// Identity is what stays the same while a daemon runs.
type Identity struct {
	ID ether.Addr
	// Boot is the start time in Unix nanoseconds.
	Boot uint64
	// Random must be unpredictable outside a simulation.
	Random func() uint64
}

// Bridge is the control plane of one bridge. It is not safe for concurrent use.
type Bridge struct {
	identity Identity
	settings *config.Settings
	now      mono.Time
	started  mono.Time
	due      mono.Time

	stations  *fdb.Table // read here, and changed through Effects
	reserved  map[forward.PortID]bool
	reserving reserving
	traces    tracing
	// burst is when the routes began to change, and when they last did.
	burst     [2]mono.Time
	roam      roaming
	overheard overhearing

	ports  []*port // by ID, with gaps
	tree   *rstp.Bridge
	place  *address.State
	twin   twinWatch
	groups *snoop.State

	self      wire.Member
	ancestors wire.Lineage
	directory treehop.Directory
	routes    []turnprohibit.Routes // in the directory's order
	members   map[ether.Addr]*forward.Member
	paths     balancing
	table     *forward.Table

	// stale asks the next Step to derive everything anew from the protocols,
	// and staleRoutes to include the directory and the routes.
	stale, staleRoutes bool
	// staleAt is when time alone makes them stale.
	staleAt     mono.Time
	treeSteps   uint64
	treeChanges uint64
	effects     Effects
}

// New returns a bridge without ports. The settings must have a name.
func New(identity Identity, settings *config.Settings, stations *fdb.Table, now mono.Time) *Bridge {
	b := &Bridge{identity: identity, settings: settings, now: now, started: now, due: now, stale: true, staleRoutes: true}
	b.stations, b.reserved, b.roam = stations, map[forward.PortID]bool{}, newRoaming(now, identity.Boot)
	b.overheard = overhearing{shortcut.New(), mono.Never, mono.Never}
	b.groups = snoop.New()
	b.paths = balancing{database: linkstate.New(identity.ID, identity.Boot), graph: &linkstate.Graph{}, dueAt: mono.Never}
	b.tree = rstp.New(b.treeConfig(), now)
	b.place = address.New(identity.ID, identity.Boot, settings.AddressFormat)
	b.startReserving()
	return b
}

func (b *Bridge) treeID() wire.BridgeID { return wire.MakeBridgeID(b.settings.Priority, b.identity.ID) }

func (b *Bridge) treeConfig() rstp.Config {
	s := b.settings
	return rstp.Config{
		ID: b.treeID(), TxHoldCount: s.TransmitHoldCount,
		Times: wire.Times{MaxAge: s.MaxAge, HelloTime: s.HelloTime, ForwardDelay: s.ForwardDelay},
	}
}

// Configure replaces the settings. It also gives another chance to whatever was
// shut out for good: guarded ports, wires that went plain, a refused twin.
func (b *Bridge) Configure(settings *config.Settings) {
	if !settings.Snooping {
		b.groups = snoop.New()
	}
	b.settings, b.twin, b.staleRoutes = settings, twinWatch{}, true
	b.tree.Configure(b.treeConfig())
	b.configureReservations()
	for p := range b.eachPort {
		p.guarded = false
		p.wire.Retry()
		b.applySettings(p)
	}
	b.stale = true
}

// Advance moves time on. Call it before the events that happen at that time.
func (b *Bridge) Advance(now mono.Time) {
	late := now.Sub(b.due)
	b.now, b.due = now, max(b.due, now)
	b.tree.Advance(now)
	b.reserving.node.SetTime(now)
	switch {
	case b.table != nil && now >= b.table.Expires:
		// The neighbours have given this bridge up and may have opened ports.
		b.table, b.stale = nil, true
		for p := range b.eachPort {
			p.wire.Resume(now)
			p.tree.Configure(rstp.PortConfig{})
			b.syncPort(p)
		}
	case late > min(b.settings.HelloInterval, 50*time.Millisecond):
		// Hellos may be waiting unread, so the silence is ours and not the neighbours'.
		for p := range b.eachPort {
			p.wire.Excuse(now.Add(b.settings.HelloInterval))
		}
	}
}

// Step acts on the events and timers so far. The effects are valid until the next call of any method.
func (b *Bridge) Step() Effects {
	for p := range b.eachPort {
		if p.wire.Advance(b.now) {
			b.syncPort(p)
		}
		if len(p.neighbors) > 0 {
			b.dropNeighbors(p, func(n *port) bool { return b.now.Sub(n.heardAt) > neighborMemory })
		}
	}
	b.tree.Run()
	if b.groups.Advance(b.now) || b.stale || b.now >= b.staleAt || b.tree.Steps() != b.treeSteps {
		b.derive()
	}
	b.watchTwin()
	reservationsDue := b.runReservations()
	if b.stale {
		b.derive()
	}
	// Renewing early, when awake anyway, saves waking for it.
	if b.now >= b.table.Expires.Add(renewal/2-forward.Lease) {
		renewed := *b.table
		b.publish(&renewed)
	}
	b.due = min(b.twin.deadline(), b.groups.Deadline(), b.staleAt, b.startPaths(), b.notifyRoutes(), b.endAbsences(), reservationsDue)
	for p := range b.eachPort {
		b.transmit(p)
		b.due = min(b.due, p.deadline())
	}
	b.due = min(b.due, b.tree.Deadline(), b.table.Expires.Add(renewal-forward.Lease))
	effects := b.effects
	effects.Next = b.due
	b.effects = Effects{Frames: effects.Frames[:0]}
	return effects
}

// Stop closes every port and says goodbye, so that neighbours need not wait for silence.
func (b *Bridge) Stop() Effects {
	effects := Effects{Table: &forward.Table{}, Next: mono.Never}
	for p := range b.eachPort {
		if goodbye := p.wire.Goodbye(wire.NotPlain); goodbye != nil {
			effects.Frames = append(effects.Frames, forward.ControlFrame{Port: p.deviceID(), Bytes: goodbye})
		}
	}
	return effects
}

func (b *Bridge) eachPort(yield func(*port) bool) {
	for _, p := range b.ports {
		if p != nil && !yield(p) {
			return
		}
	}
}

func (b *Bridge) eachCorePort(yield func(*port) bool) {
	for _, p := range b.ports {
		if p != nil && p.link != nil && !yield(p) {
			return
		}
	}
}

func (b *Bridge) port(id forward.PortID) *port {
	if int(id) < len(b.ports) {
		return b.ports[id]
	}
	return nil
}
