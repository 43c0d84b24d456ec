package island

import (
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// signalHops is more than any tree is wide.
const signalHops = 100

// Sign completes a signal that starts at this bridge.
func (v *View) Sign(s wire.Signal) wire.Signal {
	s.From = v.facts.ID
	s.HopLimit = signalHops
	return s
}

// Admit decodes a signal that has come over a core link and counts that hop, or returns why it is refused.
func (v *View) Admit(p *wires.Port, body []byte) (wire.Signal, forward.Reason) {
	s, err := wire.ParseSignal(body)
	switch {
	case err != nil:
		return s, forward.Malformed
	case v.Towards(s.From) != p.ID():
		return s, forward.WrongTreePort // as with floods, this rules out a circle
	case s.HopLimit == 0:
		return s, forward.HopLimit
	}
	s.HopLimit--
	if s.Type == wire.SignalRoute {
		s.Body = wire.Step{Bridge: v.facts.ID, NIC: p.Device().Address}.Append(s.Body)
	}
	return s, forward.NoDrop
}

// Exits lists the ports on which a signal goes on. It came in on a port, or with nil starts here.
func (v *View) Exits(s *wire.Signal, in *wires.Port) (exits []*wires.Port) {
	towards := v.Towards(s.To)
	for p := range v.wires.CorePorts {
		leadsThere := s.To == 0 || p.ID() == towards
		if leadsThere && p != in && v.Mode(p.ID()) == forward.Tree {
			exits = append(exits, p)
		}
	}
	return exits
}
