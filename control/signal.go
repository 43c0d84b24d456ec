package control

import (
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// signalHops is more than any tree is wide.
const signalHops = 100

// signal sends a message to a member's control plane, or with a zero ID to all.
func (b *Bridge) signal(to ether.Addr, kind wire.SignalType, body []byte) {
	b.relay(&wire.Signal{Type: kind, HopLimit: signalHops, From: b.identity.ID, To: to, Body: body}, nil)
}

func (b *Bridge) relay(s *wire.Signal, in *port) {
	to := b.members[s.To]
	for p := range b.eachCorePort {
		if p != in && p.mode == forward.Tree && (s.To == 0 || to != nil && to.Tree.Port == p.id) {
			b.send(p, p.wire.Message(p.link.peer, wire.KindSignal, s.Encode()))
		}
	}
}

func (b *Bridge) receiveSignal(p *port, body []byte) forward.Reason {
	s, err := wire.ParseSignal(body)
	switch from := b.members[s.From]; {
	case err != nil:
		return forward.Malformed
	case from == nil || from.Tree.Port != p.id:
		return forward.WrongTreePort // as with floods, this rules out a circle
	case s.HopLimit == 0:
		return forward.HopLimit
	}
	if s.HopLimit--; s.Type == wire.SignalRoute {
		s.Body = wire.Step{Bridge: b.identity.ID, NIC: p.device.Address}.Append(s.Body)
	}
	if s.To != b.identity.ID {
		if b.relay(&s, p); s.To != 0 {
			return forward.NoDrop
		}
	}
	switch s.Type {
	case wire.SignalRoute:
		b.hearRoute(s.From, wire.ParseSteps(s.Body))
		return forward.NoDrop
	case wire.SignalMoved, wire.SignalCorrect:
		return b.hearMove(&s)
	case wire.SignalTrace:
		reply, err := wire.ParseTraceReply(s.Body)
		if err != nil {
			return forward.Malformed
		}
		b.hearAnswer(s.From, reply)
		return forward.NoDrop
	case wire.SignalUse:
		use, err := wire.ParseUse(s.Body)
		if err != nil {
			return forward.Malformed
		}
		return b.hearUse(s.From, use)
	default:
		return forward.UnknownVersion
	}
}
