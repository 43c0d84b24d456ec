// Package tree is the part of the control plane that runs the spanning tree, with
// BPDUs on plain Ethernet and inside the hellos on core links.
//
// It reads the wires. What it changes shows in HasChanged, and comes out of TakeFlush.
package tree

import (
	"bridged/control/internal/env"
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Part owns RSTP and the guards around it.
type Part struct {
	View
	// neighborChanges has each neighbour's count of topology changes, as last heard.
	neighborChanges wires.Store[uint32]

	// changed is set by what RSTP takes no step for.
	changed bool
	// stepsTaken and changesTaken are RSTP's counts at the last TakeFlush.
	stepsTaken, changesTaken uint64
	flushPorts               []forward.PortID
}

// Flush names the stations that may have moved.
type Flush struct {
	Ports []forward.PortID
	// Remote stands for those at other bridges that are not on an edge port there.
	Remote bool
}

// New returns a tree without ports.
func New(facts *env.Facts, wiring *wires.View) *Part {
	t := &Part{
		View:            View{facts: facts, wires: wiring, ports: wires.PerPort(port{})},
		neighborChanges: wires.PerLink[uint32](),
	}
	t.rstp = rstp.New(t.bridgeConfig(), facts.Now)
	return t
}

func (t *Part) bridgeConfig() rstp.Config {
	s := t.facts.Settings
	return rstp.Config{
		ID:          t.bridgeID(),
		TxHoldCount: s.TransmitHoldCount,
		Times:       wire.Times{MaxAge: s.MaxAge, HelloTime: s.HelloTime, ForwardDelay: s.ForwardDelay},
	}
}

// Configure follows new settings, and lifts BPDU guard. The ports' settings come as changes of the wires.
func (t *Part) Configure() {
	t.rstp.Configure(t.bridgeConfig())
	for p := range t.wires.Ports {
		t.ports.Of(p).guarded = false
	}
}

// Follow takes a change of the wires.
func (t *Part) Follow(change wires.Change) {
	p := change.Port
	if change.Kind == wires.Removed {
		t.rstp.RemovePort(t.ports.Of(p).rstp)
	}
	t.ports.Follow(change)
	t.neighborChanges.Follow(change)
	switch own := t.ports.Of(p); change.Kind {
	case wires.Added:
		own.rstp = t.rstp.AddPort(p.Number())
	case wires.Restarted:
		*own = port{rstp: own.rstp}
		own.disable()
	case wires.Resumed:
		own.caution = own.presentCaution()
		own.disable()
	case wires.LinkEnded:
		own.disable()
	case wires.Updated:
		own.guarded = own.guarded && p.Settings().BPDUGuard
		t.configurePort(p)
	default:
	}
}

// Advance runs the timers down to the present.
func (t *Part) Advance() { t.rstp.Advance(t.facts.Now) }

// Run acts on the inputs and timers so far.
func (t *Part) Run() { t.rstp.Run() }

// Announce makes a topology change of something that has moved the stations on a port, and runs it at once.
func (t *Part) Announce(p *wires.Port) {
	t.ports.Of(p).rstp.Announce()
	t.changed = true
	t.Run()
}

// Deadline is when Run or Transmit next has something to do.
func (t *Part) Deadline() mono.Time { return t.rstp.Deadline() }

// HasChanged reports whether a role or state may have changed since the last TakeFlush.
func (t *Part) HasChanged() bool { return t.changed || t.rstp.Steps() != t.stepsTaken }

// TakeFlush returns what the changes since the last call mean for the stations, and so ends HasChanged.
func (t *Part) TakeFlush() Flush {
	flush := Flush{Ports: t.flushPorts, Remote: t.rstp.Changes() != t.changesTaken}
	for p := range t.wires.Ports {
		mustFlush := t.ports.Of(p).rstp.TakeFlush()
		if mustFlush {
			flush.Ports = append(flush.Ports, p.ID())
		}
	}
	t.flushPorts = nil
	t.changed = false
	t.stepsTaken = t.rstp.Steps()
	t.changesTaken = t.rstp.Changes()
	return flush
}
