package wires

import (
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Delivery is what a neighbour has said for the parts below. With no Kind it is nothing.
type Delivery struct {
	Kind wire.Kind
	// Port has the core link over which it came.
	Port *Port
	// Clock is the island's time in a hello, whose other news is in Link.Heard.
	Clock uint64
	// Copy is a BPDU in a hello on a plain wire, and Source its sender. Port then has no core link.
	Copy   *wire.BPDU
	Source ether.Addr
	// Records are those of an update, and Body that of any other kind.
	Records wire.Records
	Body    []byte
}

// HearData takes the time at which a port last received a valid wrapped or aliased frame.
func (w *Part) HearData(p *Port, at mono.Time) { p.wire.HearData(at) }

// HearSounding takes a frame that no switch would have passed on.
func (w *Part) HearSounding(p *Port) { p.wire.HearSounding() }

// HearStranger takes the source of a data frame that was not wrapped.
func (w *Part) HearStranger(p *Port, source ether.Addr) {
	switch {
	case p.link == nil:
		p.wire.HearBare(w.facts.Now, source, false)
	case !p.link.mayBeBoundary():
		p.link.hearThirdParty(w.facts.Now)
		p.wire.HearBare(w.facts.Now, source, false)
	}
	w.syncState(p)
}

// HearSwitch takes the source of a BPDU.
func (w *Part) HearSwitch(p *Port, source ether.Addr) {
	if p.link != nil && !wire.IsSamePort(p.link.NeighborNIC(), source) {
		p.link.hearThirdParty(w.facts.Now)
	}
	p.wire.HearBare(w.facts.Now, source, true)
	w.syncState(p)
}

func (w *Part) syncState(p *Port) {
	if p.wire.State() != p.state {
		w.sync(p)
	}
}

// Receive takes a daemon's frame. It returns what of it concerns the parts below, and a reason if it was refused.
func (w *Part) Receive(p *Port, frame []byte) (Delivery, forward.Reason) {
	envelope, err := wire.ParseEnvelope(frame)
	switch {
	case err != nil:
		return Delivery{}, forward.ReasonOf(err)
	case p.IsMedium():
		addressee, refusal := w.addressee(p, &envelope)
		if addressee == nil {
			return Delivery{}, refusal
		}
		p = addressee
	case envelope.Receiver != 0:
		p.wire.HearForMedium(w.facts.Now, &envelope)
		return Delivery{}, forward.NotNeighbor
	}
	if p.link != nil && !p.link.peer.HasSession(envelope.Session) && !p.wire.HasSession(envelope.Session) {
		p.link.hearThirdParty(w.facts.Now)
	}
	if envelope.Kind == wire.KindHello {
		return w.receiveHello(p, &envelope)
	}
	return w.receiveMessage(p, &envelope)
}

func (w *Part) receiveHello(p *Port, envelope *wire.Envelope) (Delivery, forward.Reason) {
	hello, err := wire.ParseHello(envelope.Body)
	if err != nil {
		return Delivery{}, forward.Malformed
	}
	peer, refusal := p.wire.HearHello(w.facts.Now, envelope, &hello)
	if p.runsLinkWith(peer) && p.link.isEndedBy(&hello) {
		p.wire.Renew(w.facts.Now, peer)
	}
	if p.isBehindWire() {
		w.sync(p)
	}
	if peer != nil && hello.Copy != nil && p.link == nil {
		return Delivery{Kind: wire.KindHello, Port: p, Copy: hello.Copy, Source: envelope.Source}, refusal
	}
	if !p.wire.DescribesOwnLink(&hello) || p.link == nil || p.link.peer != peer {
		return Delivery{}, refusal
	}
	w.hearLinkState(p, &hello)
	if hello.WantsSounding {
		w.Out.SendBare(p, wire.Sounding(p.device.Address))
	}
	return Delivery{Kind: wire.KindHello, Port: p, Clock: hello.Clock}, refusal
}

func (p *Port) runsLinkWith(peer *neighbor.Peer) bool {
	return p.link != nil && p.link.answered && p.link.isWith(peer)
}

func (w *Part) hearLinkState(p *Port, hello *wire.Hello) {
	l := p.link
	l.stream.Hear(hello.Stream)
	l.heardTerms = hello.Aliases
	if l.answered && hello.Link == l.heard {
		return
	}
	if l.mayBeBoundary() {
		p.wire.Unsettle(w.facts.Now)
	}
	if !l.answered {
		w.Missing.found(p)
	}
	l.answered = true
	l.heard = hello.Link
	w.note(LinkChanged, p)
}

func (w *Part) receiveMessage(p *Port, envelope *wire.Envelope) (Delivery, forward.Reason) {
	refusal := p.wire.Accept(w.facts.Now, envelope)
	if refusal != forward.NoDrop {
		return Delivery{}, refusal
	}
	if p.link == nil {
		return Delivery{}, forward.PortClosed
	}
	switch envelope.Kind {
	case wire.KindUpdate:
		return receiveUpdate(p, envelope.Body)
	case wire.KindProbe, wire.KindProbeAck:
		return Delivery{}, w.receiveProbe(p, envelope)
	case wire.KindAliases:
		return Delivery{}, w.receiveAliases(p, envelope.Body)
	case wire.KindReserve, wire.KindSignal:
		return Delivery{Kind: envelope.Kind, Port: p, Body: envelope.Body}, forward.NoDrop
	default:
		return Delivery{}, forward.UnknownVersion
	}
}

func receiveUpdate(p *Port, body []byte) (Delivery, forward.Reason) {
	sequence, records, err := wire.ParseUpdate(body)
	if err != nil {
		return Delivery{}, forward.Malformed
	}
	isNext := p.link.stream.Accept(sequence)
	if !isNext {
		return Delivery{}, forward.NoDrop // it comes again, in order
	}
	return Delivery{Kind: wire.KindUpdate, Port: p, Records: records}, forward.NoDrop
}

func (w *Part) receiveProbe(p *Port, envelope *wire.Envelope) forward.Reason {
	size, err := wire.ParseProbe(envelope.Body)
	if err != nil {
		return forward.Malformed
	}
	if envelope.Kind == wire.KindProbe {
		w.Out.Send(p, wire.KindProbeAck, wire.ProbeBody(size, 0))
		return forward.NoDrop
	}
	before := p.link.MTU()
	p.link.prober.Confirm(size)
	if p.link.MTU() != before {
		w.note(LinkChanged, p)
	}
	return forward.NoDrop
}
