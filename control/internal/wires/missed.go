package wires

import (
	"fmt"
	"slices"

	"bridged/control/internal/env"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Missed is a neighbour whose core link has ended. It goes by the port's name, and so outlasts an interface that vanishes.
type Missed struct {
	netdev.Neighbor
	// OnMedium is set for one that may only have moved out of range.
	OnMedium bool
	// Since is LostAt by the bridge's own clock, or its start.
	Since mono.Time
}

// Missing owns the list of missed neighbours.
type Missing struct {
	facts *env.Facts
	list  []Missed
}

// Missed lists them in the order in which they were lost.
func (v *View) Missed() []Missed { return v.missing.list }

// MissedOn returns the neighbour that a port misses.
func (v *View) MissedOn(p *Port) (missed Missed, found bool) {
	if i := slices.IndexFunc(v.missing.list, func(missed Missed) bool { return missed.isOf(p) }); i >= 0 {
		return v.missing.list[i], true
	}
	return missed, false
}

func (m *Missed) isOf(p *Port) bool {
	return m.Port == p.device.Name && (!m.OnMedium || p.OnMedium() && m.ID == p.lastNeighbor)
}

// Neighbor describes the other end of the port's core link.
func (p *Port) Neighbor() netdev.Neighbor {
	peer := p.link.peer
	return netdev.Neighbor{Port: p.device.Name, Name: peer.Name, ID: peer.Bridge, TheirPort: peer.PortName}
}

// Add takes a neighbour that is gone, unless the settings want none on its port.
func (m *Missing) Add(lost netdev.Neighbor) {
	settings, _ := m.facts.Settings.Port(lost.Port)
	if !takesNeighbors(settings) {
		return
	}
	if lost.LostAt.IsZero() {
		lost.LostAt = m.facts.TimeOfDay()
	}
	if len(m.list) == forward.MaxPorts {
		m.list = slices.Delete(m.list, 0, 1)
	}
	m.list = append(m.list, Missed{Neighbor: lost, OnMedium: settings.Shared, Since: m.facts.Now})
}

// found forgets who was missed on a port that has a neighbour again, and on the port that its cable was in before.
func (m *Missing) found(p *Port) {
	neighbor := p.Neighbor()
	p.lastNeighbor = neighbor.ID
	m.list = slices.DeleteFunc(m.list, func(missed Missed) bool {
		return missed.isOf(p) || missed.ID == neighbor.ID && missed.TheirPort == neighbor.TheirPort
	})
}

// Dismiss forgets the neighbour of a port that was never meant to have one.
func (m *Missing) Dismiss(p *Port) {
	m.list = slices.DeleteFunc(m.list, func(missed Missed) bool { return missed.isOf(p) })
}

// DismissUnwanted forgets the neighbours of ports that the settings have given up.
func (m *Missing) DismissUnwanted() {
	m.list = slices.DeleteFunc(m.list, func(missed Missed) bool {
		settings, isPort := m.facts.Settings.Port(missed.Port)
		return !isPort || !takesNeighbors(settings)
	})
}

func takesNeighbors(settings config.Port) bool {
	return !settings.Disabled && !settings.Role.IsNeverCore()
}

// FarEnd spells a device and its port at the other end of a cable.
func FarEnd(name, port string) string { return fmt.Sprintf("%s (%s there)", name, port) }
