package tree

import (
	"time"

	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

type port struct {
	rstp *rstp.Port
	// guarded is set once BPDU guard has closed the port.
	guarded bool
	// isGuest is as RSTP was last configured.
	isGuest bool
	// caution is from before a restart or a stall, and waits for RSTP to run on the port again.
	caution rstp.Caution
	// speaker sent the last BPDU. Two at a time make the LAN shared.
	speaker ether.Addr
	spokeAt mono.Time
	shared  bool
	peer    Peer
	// hasHeardBPDU counts those that were refused too.
	hasHeardBPDU bool
	// copiesFrom is when copies of BPDUs count, because no real one has come for three hellos.
	copiesFrom mono.Time
	changes    mono.Pacer
}

// changePace limits the topology changes that one port's BPDUs make the whole network flush for.
// A switch sends a few at once, and then one BPDU a second.
func changePace() mono.Pacer { return mono.Pacer{Interval: 250 * time.Millisecond, Burst: 32} }

// admitsChange reports whether one more may count now.
func (p *port) admitsChange(now mono.Time) bool {
	if p.changes.Burst == 0 {
		p.changes = changePace()
	}
	return p.changes.Allow(now)
}

// disable makes RSTP forget the port, so that it starts afresh when next configured.
func (p *port) disable() { p.rstp.Configure(rstp.PortConfig{}) }

func (t *Part) configurePort(p *wires.Port) {
	own := t.ports.Of(p)
	if own.isGuest != p.IsGuest() {
		*own = port{rstp: own.rstp, guarded: own.guarded, hasHeardBPDU: own.hasHeardBPDU, isGuest: p.IsGuest()}
		own.disable()
	}
	configuration := own.config(p)
	own.rstp.Configure(configuration)
	if configuration.Enabled {
		own.rstp.Heed(own.caution)
		own.caution = rstp.NoCaution
	}
	t.changed = true
}

func (p *port) config(on *wires.Port) rstp.PortConfig {
	s := on.Settings()
	c := rstp.PortConfig{Priority: s.Priority, Cost: on.Cost(), RootGuard: s.RootGuard}
	switch {
	case on.Link() != nil:
		c.Enabled = true
		c.Core = true
		c.Inner = on.IsInner()
		c.PointToPoint = true
	case on.IsEthernet() && !p.guarded && !on.IsMirror():
		shared := p.shared || on.Device().HalfDuplex || on.Wire().IsMultiAccess()
		c.Enabled = true
		c.PointToPoint = s.PointToPoint.Or(!shared)
		c.LoopGuard = s.LoopGuard
		c.AdminEdge = (s.Edge == config.Yes || on.IsGuest()) && on.State() == neighbor.Access
		c.AutoEdge = s.Edge != config.No
	}
	return c
}

// Receive takes a BPDU from plain Ethernet, and returns a reason if it was refused.
func (t *Part) Receive(p *wires.Port, source ether.Addr, bpdu wire.BPDU) forward.Reason {
	t.ports.Of(p).hasHeardBPDU = true
	switch {
	case p.Settings().BPDUGuard:
		t.guard(p)
		return forward.PortClosed
	case p.IsGuest():
		return forward.BPDUFilter
	case p.Link() != nil:
		return forward.LinkLocal // of a switch in the link, which role = "core" puts up with
	case !p.IsEthernet():
		return forward.PortClosed
	}
	t.ports.Of(p).copiesFrom = t.facts.Now.Add(3 * t.facts.Settings.HelloTime)
	t.take(p, source, bpdu)
	return forward.NoDrop
}

// ReceiveCopy takes a BPDU out of a hello. Where real ones arrive it is a repeat,
// or has gone past a switch that speaks for itself.
func (t *Part) ReceiveCopy(p *wires.Port, source ether.Addr, bpdu wire.BPDU) {
	if p.IsEthernet() && t.facts.Now >= t.ports.Of(p).copiesFrom {
		t.take(p, source, bpdu)
	}
}

func (t *Part) take(p *wires.Port, source ether.Addr, bpdu wire.BPDU) {
	own := t.ports.Of(p).rstp
	t.changed = t.changed || own.Edge()
	if source == p.PlainSource() && own.IsOwn(bpdu) {
		own.ReceiveOwn()
		return
	}
	t.noteSpeaker(p, source)
	isNotice := bpdu.Type == wire.BPDUNotice
	t.notePeer(p, &bpdu)
	if (isNotice || bpdu.Flags.Has(wire.BPDUChange)) && !t.ports.Of(p).admitsChange(t.facts.Now) {
		if isNotice {
			return // it is repeated until it is acknowledged
		}
		bpdu.Flags &^= wire.BPDUChange
	}
	own.Receive(bpdu)
}

// HearOtherTree takes the news of a BPDU for a single VLAN.
func (t *Part) HearOtherTree(p *wires.Port) {
	t.ports.Of(p).hasHeardBPDU = true
	if p.Settings().BPDUGuard {
		t.guard(p)
	}
}

func (t *Part) guard(p *wires.Port) {
	if own := t.ports.Of(p); !own.guarded {
		own.guarded = true
		t.configurePort(p)
	}
}

func (t *Part) noteSpeaker(p *wires.Port, source ether.Addr) {
	own := t.ports.Of(p)
	isAnother := own.speaker != 0 && !wire.IsSamePort(own.speaker, source)
	isSoonAfter := t.facts.Now.Sub(own.spokeAt) < 3*t.facts.Settings.HelloTime
	if !own.shared && isAnother && isSoonAfter {
		own.shared = true
		t.configurePort(p)
	}
	own.speaker = source
	own.spokeAt = t.facts.Now
}

// ReleaseLAN is for a closed port that is about to name its successor.
func (t *Part) ReleaseLAN(p *wires.Port) { t.ports.Of(p).rstp.ReleaseLAN() }

// HandOver takes the news that the port which has served a port's LAN is closed, and runs it at once.
func (t *Part) HandOver(p *wires.Port, handover wire.Handover) {
	t.ports.Of(p).rstp.HandOver(handover.Closed, handover.Successor)
}

// Transmit returns the BPDU that is due on a port without a core link.
func (t *Part) Transmit(p *wires.Port) (bpdu wire.BPDU, due bool) {
	return t.ports.Of(p).rstp.Transmit()
}

// Farewell returns the last BPDU for a port that is about to leave the tree, if a bridge may wait for one.
func (t *Part) Farewell(p *wires.Port) (bpdu wire.BPDU, due bool) {
	return t.ports.Of(p).rstp.Farewell()
}

// Query returns a BPDU that makes a blocked port at the other end speak. The next Transmit undoes it.
func (t *Part) Query(p *wires.Port) wire.BPDU { return t.ports.Of(p).rstp.Query() }

// HearLink acts on a hello that has come over a core link.
func (t *Part) HearLink(p *wires.Port) {
	heard := p.Link().Heard()
	own := t.ports.Of(p).rstp
	leadsBack := heard.Offer.Ancestors.Contains(t.facts.ID)
	own.ReceiveCore(&heard, leadsBack)
	if last := t.neighborChanges.Of(p); heard.Changes != *last {
		*last = heard.Changes
		own.ReceiveChange()
	}
}

// NoteBoundaries takes the core links at which a boundary has come or gone. That
// moves stations although the tree stands, so it counts as a topology change, and is run at once.
func (t *Part) NoteBoundaries(ports []*wires.Port) {
	for _, p := range ports {
		t.ports.Of(p).rstp.ReceiveChange()
		t.flushPorts = append(t.flushPorts, p.ID())
	}
	t.Run()
}
