package wires

import (
	"fmt"
	"slices"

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

// Missed lists them in the order in which they were lost.
func (v *View) Missed() []Missed { return v.missed }

// MissedOn returns the neighbour that a port misses.
func (v *View) MissedOn(p *Port) (missed Missed, found bool) {
	if i := slices.IndexFunc(v.missed, func(m Missed) bool { return m.isOf(p) }); i >= 0 {
		return v.missed[i], true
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

// Miss takes a neighbour that is gone, unless the settings want none on its port.
func (w *Part) Miss(lost netdev.Neighbor) {
	settings, _ := w.facts.Settings.Port(lost.Port)
	if !takesNeighbors(settings) {
		return
	}
	if lost.LostAt.IsZero() {
		lost.LostAt = w.facts.TimeOfDay()
	}
	if len(w.missed) == forward.MaxPorts {
		w.missed = slices.Delete(w.missed, 0, 1)
	}
	w.missed = append(w.missed, Missed{Neighbor: lost, OnMedium: settings.Shared, Since: w.facts.Now})
}

// welcomeBack ends the missing on a port that has a neighbour again, and on the one from which its cable has come.
func (w *Part) welcomeBack(p *Port) {
	found := p.Neighbor()
	p.lastNeighbor = found.ID
	w.missed = slices.DeleteFunc(w.missed, func(m Missed) bool {
		return m.isOf(p) || m.ID == found.ID && m.TheirPort == found.TheirPort
	})
}

// DismissUnwanted forgets the neighbours of ports that the settings have given up.
func (w *Part) DismissUnwanted() {
	w.missed = slices.DeleteFunc(w.missed, func(m Missed) bool {
		settings, isPort := w.facts.Settings.Port(m.Port)
		return !isPort || !takesNeighbors(settings)
	})
}

func takesNeighbors(settings config.Port) bool {
	return !settings.Disabled && !settings.Role.IsNeverCore()
}

// FarEnd spells a device and its port at the other end of a cable.
func FarEnd(name, port string) string { return fmt.Sprintf("%s (%s there)", name, port) }
