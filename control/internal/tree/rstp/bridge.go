// Package rstp holds the state machines of IEEE 802.1D-2004 clause 17, under
// the standard's own names. Timers run at the caller's resolution, not in whole
// seconds, and a port's learning and forwarding follow at once.
package rstp

import (
	"cmp"
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

// migrateTime is fixed by table 17-1.
const migrateTime = 3 * time.Second

// Config holds a bridge's parameters (17.13).
type Config struct {
	ID          wire.BridgeID
	Times       wire.Times
	TxHoldCount int
}

// Bridge is one bridge's spanning tree. Inputs take effect in Run.
type Bridge struct {
	config    Config
	ports     []*Port
	now       mono.Time
	rootPort  *Port
	rootTimes times
	// way has no offer at the root.
	way      way
	suspects []suspect
	gateway  gatewayTimers
	reselect bool
	changes  uint64
	steps    uint64

	hasInnerLinks bool
}

// New returns a bridge without ports, which is its own root.
func New(config Config, now mono.Time) *Bridge {
	b := &Bridge{config: config, now: now}
	b.updtRolesTree()
	return b
}

// Configure changes the bridge's parameters.
func (b *Bridge) Configure(config Config) {
	if config != b.config {
		b.config = config
		b.requestSelection()
	}
}

// AddPort adds a disabled port. Its number is from 1 to 4095.
func (b *Bridge) AddPort(number uint16) *Port {
	p := &Port{bridge: b, number: number}
	p.begin()
	b.ports = append(b.ports, p)
	slices.SortFunc(b.ports, func(x, y *Port) int { return cmp.Compare(x.number, y.number) })
	b.requestSelection()
	return p
}

// RemovePort takes a port out for good.
func (b *Bridge) RemovePort(p *Port) {
	b.ports = slices.DeleteFunc(b.ports, func(other *Port) bool { return other == p })
	b.noteInnerLinks()
	b.requestSelection()
}

// Place returns the root and the path to it.
func (b *Bridge) Place() Place { return b.way.place }

// RootPort is nil at the root, and while a gateway lingers.
func (b *Bridge) RootPort() *Port { return b.rootPort }

// RootTimes returns the timer values in force and the message age.
func (b *Bridge) RootTimes() wire.Times { return b.rootTimes.Times }

// Changes counts the topology changes detected here or notified by a neighbour.
func (b *Bridge) Changes() uint64 { return b.changes }

// Advance runs the timers down to now (17.22).
func (b *Bridge) Advance(now mono.Time) {
	elapsed := now.Sub(b.now)
	b.now = now
	b.advanceSuspects(elapsed)
	b.advanceGateway(elapsed)
	for _, p := range b.ports {
		p.eachRunningTimer(func(timer *time.Duration) { *timer = max(*timer-elapsed, 0) })
	}
}

// Deadline is when the next timer expires.
func (b *Bridge) Deadline() mono.Time {
	next := mono.Never
	for _, timer := range []time.Duration{b.gateway.calmWhile, b.gateway.lingerWhile} {
		if timer > 0 {
			next = min(next, b.now.Add(timer))
		}
	}
	for _, s := range b.suspects {
		if s.refuseWhile > 0 {
			next = min(next, b.now.Add(s.refuseWhile))
		}
	}
	for _, p := range b.ports {
		p.eachRunningTimer(func(timer *time.Duration) { next = min(next, b.now.Add(*timer)) })
	}
	return next
}

// Run takes transitions until none is left. Transmission is apart, in
// Port.Transmit, so that only settled information leaves the bridge.
func (b *Bridge) Run() {
	for before := b.steps - 1; before != b.steps; {
		before = b.steps
		for _, p := range b.ports {
			for p.stepObjection() || p.stepMigration() || p.stepDetection() || p.stepInformation() {
				b.steps++
			}
		}
		if b.reselect {
			b.selectRoles()
			b.steps++
			continue
		}
		for _, p := range b.ports {
			for p.stepRole() || p.stepTopologyChange() {
				b.steps++
			}
		}
	}
}

// Steps counts transitions. While it stands still, no role or state has changed.
func (b *Bridge) Steps() uint64 { return b.steps }

func (b *Bridge) requestSelection() { b.reselect = true }
