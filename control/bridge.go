// Package control runs one bridge's protocols. A Bridge is a state machine that
// does no I/O and reads no clock: events and the time go in, and Step gives out
// frames and a forwarding table. A Loop drives one against a dataplane.
//
// The package serves the daemon and its simulator, and takes their internal types.
package control

import (
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/inquiry"
	"bridged/control/internal/island"
	"bridged/control/internal/loops"
	"bridged/control/internal/report"
	"bridged/control/internal/reservations"
	"bridged/control/internal/routes"
	"bridged/control/internal/stations"
	"bridged/control/internal/table"
	"bridged/control/internal/trace"
	"bridged/control/internal/tree"
	"bridged/control/internal/uplinks"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
)

// maxLateness is how late a Step may come before the neighbours are excused.
const maxLateness = 50 * time.Millisecond

// Identity is what stays the same while a daemon runs.
type Identity = env.Identity

// Bridge is the control plane of one bridge. It is not safe for concurrent use.
type Bridge struct {
	facts    *env.Facts
	database *fdb.Table // read by the parts, and changed through Effects

	// Each part reads only the views of those above it. What it has to tell one of
	// them, it returns, and the bridge hands that over.
	wires    *wires.Part
	tree     *tree.Part
	island   *island.Part
	routes   *routes.Part
	stations *stations.Part
	loops    *loops.Part
	uplinks  *uplinks.Part
	// An admin's requests go straight to these, unless the bridge must hand something over.
	Reservations *reservations.Part
	Report       *report.Reporter
	Traces       *trace.Part
	Inquiries    *inquiry.Part

	// table is nil before the first Step, and after its lease has run out.
	table *forward.Table
	due   mono.Time
	lag   env.LagMeter
	// effects are those of the next Step, so far.
	effects Effects
}

// New returns a bridge without ports. The settings must have a name.
func New(identity Identity, settings *config.Settings, database *fdb.Table, now mono.Time) *Bridge {
	facts := &env.Facts{Identity: identity, Settings: settings, Started: now, Now: now}
	facts.Origin = time.Unix(0, int64(identity.Boot)).UTC().Add(-now.Sub(0))
	b := &Bridge{facts: facts, database: database, due: now}
	b.wires = wires.New(facts)
	b.tree = tree.New(facts, &b.wires.View)
	b.island = island.New(facts, &b.wires.View, &b.tree.View)
	b.routes = routes.New(facts, &b.wires.View, &b.tree.View, &b.island.View)
	b.stations = stations.New(facts, &b.wires.View, &b.tree.View, &b.island.View, database)
	b.Reservations = reservations.New(facts, &b.wires.View, &b.island.View, &b.routes.View, &b.stations.View)
	b.loops = loops.New(facts, &b.wires.View, &b.tree.View)
	b.uplinks = uplinks.New(facts, &b.wires.View, &b.tree.View, &b.island.View, &b.routes.View, &b.loops.View, database)
	b.Report = report.New(table.Sources{
		Facts:        facts,
		Wires:        &b.wires.View,
		Tree:         &b.tree.View,
		Island:       &b.island.View,
		Routes:       &b.routes.View,
		Stations:     &b.stations.View,
		Reservations: &b.Reservations.View,
		Loops:        &b.loops.View,
		Uplinks:      &b.uplinks.View,
	})
	b.Traces = trace.New(facts, &b.wires.View, &b.island.View, &b.stations.View)
	b.Inquiries = inquiry.New(b.Report)
	return b
}

// Configure replaces the settings. It also gives another chance to whatever was
// shut out for good: guarded ports, wires that went plain, a refused twin. What is lost is no longer missed.
func (b *Bridge) Configure(settings *config.Settings) {
	b.leaveTreeWhereDisabled(settings)
	b.facts.Settings = settings
	b.tree.Configure()
	b.island.Configure()
	b.routes.Configure()
	b.stations.Groups.Configure()
	b.Reservations.Configure()
	b.uplinks.Configure()
	b.Report.Switches.Configure()
	b.Report.Roster.Configure()
	b.Report.Samples.Configure()
	// The wires come last, so that the others follow the ports' changes under the new settings.
	b.wires.Configure()
	b.followWires()
}

// ConfigurePorts takes settings that differ only for the ports with a name or pattern, and leaves the others alone.
func (b *Bridge) ConfigurePorts(settings *config.Settings, pattern string) {
	b.leaveTreeWhereDisabled(settings)
	b.facts.Settings = settings
	b.routes.Configure()
	b.wires.ConfigurePorts(pattern)
	b.followWires()
}

// Advance moves time on. Call it before the events that happen at that time.
func (b *Bridge) Advance(now mono.Time) {
	late := now.Sub(b.due)
	b.due = max(b.due, now)
	b.facts.Now = now
	lag := b.lag.Note(now, late)
	if lag != b.facts.Lag {
		b.facts.Lag = lag
		b.wires.FollowLag()
	}
	b.tree.Advance()
	b.Reservations.Advance()
	switch {
	case b.table != nil && now >= b.table.Expires:
		// The neighbours have given this bridge up and may have opened ports.
		b.table = nil
		b.wires.Resume()
		b.followWires()
	case late > min(b.facts.Settings.HelloInterval, maxLateness):
		// Hellos may be waiting unread, so the silence is ours and not the neighbours'.
		b.wires.Excuse()
		b.tree.Excuse()
	}
}

// Stop closes every port and says goodbye, so that neighbours need not wait for silence.
func (b *Bridge) Stop() Effects {
	b.wires.Out.TakeFrames() // what is unsent no longer holds
	b.signal(b.uplinks.Handovers.Stop())
	for p := range b.wires.Ports {
		b.leaveTree(p)
	}
	b.wires.SendGoodbyes()
	return Effects{Table: &forward.Table{}, Frames: b.wires.Out.TakeFrames(), Next: mono.Never}
}

func (b *Bridge) leaveTreeWhereDisabled(settings *config.Settings) {
	for p := range b.wires.Ports {
		if wanted, _ := settings.Port(p.Device().Name); wanted.Disabled {
			b.leaveTree(p)
		}
	}
}

func (b *Bridge) leaveTree(p *wires.Port) {
	bpdu, due := b.tree.Farewell(p)
	if due {
		b.wires.Out.SendBPDU(p, bpdu)
	}
}

// followWires hands each change of the wires to the parts that keep something for a port.
// It must follow every call of the wires that can change a port or a link.
func (b *Bridge) followWires() {
	for _, change := range b.wires.TakeChanges() {
		b.tree.Follow(change)
		b.island.Follow(change)
		b.routes.Follow(change)
		b.stations.Follow(change)
		b.Reservations.Follow(change)
		b.loops.Follow(change)
		b.uplinks.Follow(change)
		b.Report.Events.Follow(change)
		b.Report.Switches.Follow(change)
	}
}
