package control

import (
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Receive takes an event from the dataplane, and returns a reason if its frame was refused.
func (b *Bridge) Receive(event forward.Event) forward.Reason {
	p := b.port(event.Port)
	switch {
	case p == nil:
		return forward.PortClosed
	case event.Notice == forward.NoticeOverheard:
		b.overhear(p, &event.Header)
		return forward.NoDrop
	case event.Notice == forward.NoticeMoved:
		b.arrive(event.Move.Station, event.Move.At, event.Move.Heard)
		return forward.NoDrop
	case event.Notice == forward.NoticeTunnelled:
		if at, known := b.stations.Lookup(event.Station); known && at.IsRemote() {
			b.correct(event.Header.Ingress, event.Station, at)
		}
		return forward.NoDrop
	case event.Notice == forward.NoticeTrace:
		return b.answerProbe(&event)
	case event.Notice == forward.NoticeAway:
		return b.hold(event)
	case len(event.Bytes) < ether.HeaderLen:
		return forward.Malformed
	case event.Notice == forward.NoticeStranger:
		b.hearBare(p, ether.Source(event.Bytes), false)
		return forward.NoDrop
	case event.Notice == forward.NoticeMulticast && p.link != nil:
		return b.groups.Hear(b.now, forward.NoPort, event.VLAN, event.Bytes)
	case event.Notice == forward.NoticeMulticast:
		return b.groups.Hear(b.now, p.id, event.VLAN, event.Bytes)
	case wire.IsOurs(event.Bytes):
		return b.receiveMessage(p, event.Bytes)
	default:
		return b.receiveBPDU(p, event.Bytes)
	}
}

// HearData takes the time at which a port last received a valid wrapped frame.
func (b *Bridge) HearData(id forward.PortID, at mono.Time) {
	if p := b.port(id); p != nil {
		p.wire.HearData(at)
	}
}

func (b *Bridge) hearBare(p *port, source ether.Addr, isBPDU bool) {
	if isBPDU || p.link == nil || !p.link.marked() {
		p.wire.HearBare(b.now, source, isBPDU)
	}
	if p.wire.State() != p.state {
		b.syncPort(p)
	}
}

func (b *Bridge) receiveBPDU(p *port, frame []byte) forward.Reason {
	bpdu, err := wire.ParseBPDU(frame)
	if err != nil {
		return forward.Malformed
	}
	source := ether.Source(frame)
	b.hearBare(p, source, true)
	switch {
	case p.settings.BPDUGuard:
		if !p.guarded {
			p.guarded = true
			b.syncPort(p)
		}
		return forward.PortClosed
	case p.link != nil:
		return forward.BareOnCore
	case p.state != neighbor.Access && p.state != neighbor.Plain:
		return forward.PortClosed
	}
	if !p.shared && p.speaker != 0 && p.speaker != source && b.now.Sub(p.spokeAt) < 3*b.settings.HelloTime {
		p.shared = true
		b.syncPort(p)
	}
	p.speaker, p.spokeAt = source, b.now
	wasEdge := p.tree.Edge()
	p.tree.Receive(bpdu)
	b.stale = b.stale || wasEdge
	return forward.NoDrop
}

func (b *Bridge) receiveMessage(p *port, frame []byte) forward.Reason {
	envelope, err := wire.ParseEnvelope(frame)
	if err != nil {
		return forward.ReasonOf(err)
	}
	if p.isMedium() {
		var refusal forward.Reason
		if p, refusal = b.addressee(p, &envelope); p == nil {
			return refusal
		}
	} else if envelope.Receiver != 0 {
		p.heardAt = b.now
		return forward.NotNeighbor
	}
	if envelope.Kind == wire.KindHello {
		return b.receiveHello(p, &envelope)
	}
	peer, refusal := p.wire.Accept(b.now, &envelope)
	switch {
	case refusal != forward.NoDrop:
		return refusal
	case p.link == nil:
		return forward.PortClosed
	case envelope.Kind == wire.KindUpdate:
		return b.receiveUpdate(p.link, envelope.Body)
	case envelope.Kind == wire.KindReserve:
		return b.receiveReserve(p.link, envelope.Body)
	case envelope.Kind == wire.KindSignal:
		return b.receiveSignal(p, envelope.Body)
	case envelope.Kind != wire.KindProbe && envelope.Kind != wire.KindProbeAck:
		return forward.UnknownVersion
	}
	size, err := wire.ParseProbe(envelope.Body)
	switch before := p.link.prober.MTU(); {
	case err != nil:
		return forward.Malformed
	case envelope.Kind == wire.KindProbe:
		b.send(p, p.wire.Message(peer, wire.KindProbeAck, wire.ProbeBody(size, 0)))
	default:
		p.link.prober.Confirm(size)
		b.stale = b.stale || p.link.prober.MTU() != before
	}
	return forward.NoDrop
}

func (b *Bridge) receiveHello(p *port, envelope *wire.Envelope) forward.Reason {
	hello, err := wire.ParseHello(envelope.Body)
	if err != nil {
		return forward.Malformed
	}
	peer, refusal := p.wire.HearHello(b.now, envelope, &hello)
	if l := p.link; l != nil && l.peer == peer && l.answered && !hello.Core && peer.Adjacency() == l.adjacency {
		p.wire.Renew(b.now, peer) // the neighbour has dropped the link
	}
	if l := p.link; p.wire.State() != p.state || p.wire.Partner() != nil && l == nil ||
		l != nil && (l.peer != p.wire.Partner() || l.peer.Adjacency() != l.adjacency || l.peer.Sender != l.sender) {
		b.syncPort(p)
	}
	if p.link != nil && p.link.peer == peer && hello.Core {
		b.hearLinkState(p, &hello)
	}
	return refusal
}

func (b *Bridge) hearLinkState(p *port, hello *wire.Hello) {
	l, state := p.link, &hello.Link
	l.stream.Hear(hello.Stream)
	b.roam.history.HearClock(b.now, hello.Clock)
	changes := l.heard.Changes
	if !l.answered || *state != l.heard {
		if l.marked() {
			p.wire.Unsettle(b.now)
		}
		l.answered, l.heard, b.stale = true, *state, true
	}
	p.tree.ReceiveCore(state.BPDU, state.ClaimSeen, l.leadsBack(b.identity.ID))
	if state.Changes != changes {
		p.tree.ReceiveChange()
	}
}

func (b *Bridge) receiveUpdate(l *link, body []byte) forward.Reason {
	sequence, records, err := wire.ParseUpdate(body)
	if err != nil {
		return forward.Malformed
	}
	if !l.stream.Accept(sequence) {
		return forward.NoDrop // it comes again, in order
	}
	b.stale, b.staleRoutes = true, true
	membersFit, routesFit := l.directory.Receive(&records), l.vector.Receive(&records)
	if advertsFit := b.paths.database.Receive(&l.adverts, &records); !membersFit || !routesFit || !advertsFit {
		l.overfull = true
		return forward.TableFull
	}
	return forward.NoDrop
}

func (b *Bridge) receiveReserve(l *link, body []byte) forward.Reason {
	message, err := wire.ParseReserve(body)
	switch {
	case err != nil:
		return forward.Malformed
	case !b.reserving.node.Receive(l.label, message):
		return forward.TableFull
	default:
		return forward.NoDrop
	}
}
