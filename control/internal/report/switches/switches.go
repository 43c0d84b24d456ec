// Package switches knows which ordinary switch each port leads to, by its BPDUs and its LLDP, and which have been lost.
package switches

import (
	"fmt"
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/report/lldp"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
)

// Part owns what LLDP has said on each port, and the list of lost switches.
type Part struct {
	facts *env.Facts
	tree  *tree.View

	ports wires.Store[port]
	// lost goes by the port's name, and so outlasts an interface that vanishes.
	lost       map[string]Lost
	reloadedAt mono.Time
}

type port struct {
	lldp lldp.Listener
	// carrier and name are as of the last interruption, which comes before a removal.
	carrier bool
	name    string
	// hasNeighbor is set while a daemon runs a core link here. Its loss is the wires' to tell.
	hasNeighbor bool
}

// Lost is a switch that went with a port's carrier or interface.
type Lost struct {
	name string
	at   time.Time
}

func (l Lost) String() string { return fmt.Sprintf("lost %s at %s", l.name, api.Stamp(l.at)) }

// New returns a part that knows no switch.
func New(facts *env.Facts, spanning *tree.View) *Part {
	return &Part{facts: facts, tree: spanning, ports: wires.PerPort(port{}), lost: map[string]Lost{}}
}

// Configure takes a reload to mean that the lost switches are gone for good.
func (s *Part) Configure() {
	clear(s.lost)
	s.reloadedAt = s.facts.Now
}

// Follow takes a change of the wires.
func (s *Part) Follow(change wires.Change) {
	p := change.Port
	switch own := s.ports.Of(p); change.Kind {
	case wires.Interrupted:
		s.followCarrier(p)
	case wires.LinkChanged:
		own.hasNeighbor = own.hasNeighbor || p.Link() != nil && p.Link().Answered()
	case wires.LinkEnded:
		own.hasNeighbor = false
	case wires.Removed:
		s.miss(p)
	default:
	}
	s.ports.Follow(change)
}

func (s *Part) followCarrier(p *wires.Port) {
	own := s.ports.Of(p)
	own.name = s.Name(p)
	if p.Device().Carrier {
		delete(s.lost, p.Name())
	} else {
		s.miss(p)
	}
	own.carrier = p.Device().Carrier
	own.lldp = lldp.Listener{}
}

func (s *Part) miss(p *wires.Port) {
	own := s.ports.Of(p)
	if own.carrier && own.name != "" && !own.hasNeighbor && len(s.lost) < forward.MaxPorts {
		s.lost[p.Name()] = Lost{name: own.name, at: s.facts.TimeOfDay()}
	}
}

// HearLLDP takes such a frame.
func (s *Part) HearLLDP(p *wires.Port, frame []byte) { s.ports.Of(p).lldp.Hear(s.facts.Now, frame) }

// LLDP returns the device that has introduced itself on a port, or nil.
func (s *Part) LLDP(p *wires.Port) *api.LLDP { return s.ports.Of(p).lldp.Device(s.facts.Now) }

// Name is that of the switch that a port leads to, or empty. LLDP alone does not count where the settings say that only hosts are there.
func (s *Part) Name(p *wires.Port) string {
	device := s.LLDP(p)
	sendsBPDUs := s.tree.HasSwitch(p)
	isForHosts := p.Settings().Edge == config.Yes && !p.Settings().BPDUFilter
	switch {
	case device != nil && (sendsBPDUs || device.IsSwitch && !isForHosts):
		return "the switch " + wires.FarEnd(device.Name, device.Port)
	case sendsBPDUs:
		return "a switch"
	default:
		return ""
	}
}

// Lost has the lost switches by the names of their ports. The map is only to be read.
func (s *Part) Lost() map[string]Lost { return s.lost }

// HasFallenSilent reports whether the BPDUs of a switch that offered a way to the root have stopped since the last reload.
func (s *Part) HasFallenSilent(p *wires.Port) bool {
	since, isSilent := s.tree.SilentSince(p)
	return isSilent && since > s.reloadedAt
}
