package loops

import (
	"cmp"
	"time"

	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Probes must keep coming back for this long, which a cycle that the tree mends by itself does not
// last. An uplink gets more time, in which a switch beyond it may close an edge port instead.
const (
	edgeProof   = 150 * time.Millisecond
	uplinkProof = 400 * time.Millisecond
)

// HearProbe takes a member's probe that has come into the island, and returns a reason if it was refused.
func (l *Part) HearProbe(p *wires.Port, event *forward.Event) forward.Reason {
	probe, isProbe := wire.ParseLoopProbe(event.Bytes)
	switch {
	case !isProbe:
		return forward.Malformed
	case !l.isInTree(p):
		return forward.PortClosed
	case !l.ports.Of(p).sightings.Allow(l.facts.Now):
		return forward.Loop
	}
	at := l.end(p)
	if event.Header.Ingress != 0 {
		// A member whose directory lacks the origin has flooded it. Every other one sees it, and none can ask that member to close.
		if probe.Origin != l.facts.ID {
			return forward.NoDrop
		}
		at = wire.LoopEnd{Bridge: event.Header.Ingress, Port: event.Header.SourcePort}
	}
	l.tell(probe.Origin, wire.LoopNews{Step: wire.LoopSighted, Probe: probe, End: at})
	return forward.NoDrop
}

// sight takes the news that a probe from a port has come back at another end.
func (l *Part) sight(p *wires.Port, returned *wire.LoopProbe, at wire.LoopEnd) {
	s := l.searchOf(p, returned.VLAN)
	if s == nil || !l.mayClose(p) {
		return
	}
	back := s.fresh(returned.Nonce, l.facts.Now)
	if back == nil {
		return
	}
	lasted := s.noteReturn(back, l.facts.Now)
	own := l.end(p)
	isHome := at.Bridge == own.Bridge && at.Port == own.Port
	if isHome {
		s.multiplies = s.multiplies || back.cameHome
		back.cameHome = true
	}
	victim, other := choose(own, at)
	if lasted < proofFor(victim) {
		return
	}
	s.isConfirmed = true
	s.owesFlush = false
	if isHome && !s.multiplies && p.Settings().BPDUFilter {
		l.find(p, Finding{Effect: Reflecting, Other: own, VLAN: s.vlan})
		return
	}
	if other.Bridge != l.facts.ID {
		l.close(p, s.vlan, other)
		return
	}
	l.tell(victim.Bridge, wire.LoopNews{Step: wire.LoopClose, Probe: wire.LoopProbe{Port: victim.Port, VLAN: s.vlan}, End: other})
}

// choose gives the same answer at either end.
func choose(a, b wire.LoopEnd) (victim, other wire.LoopEnd) {
	if cmp.Or(cmp.Compare(a.Rank, b.Rank), cmp.Compare(a.Bridge, b.Bridge), cmp.Compare(a.Port, b.Port)) > 0 {
		return a, b
	}
	return b, a
}

func proofFor(victim wire.LoopEnd) time.Duration {
	if victim.Rank >= wire.EdgePort {
		return edgeProof
	}
	return uplinkProof
}
