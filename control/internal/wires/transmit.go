package wires

import (
	"bridged/control/internal/wires/neighbor"
	"bridged/control/internal/wires/stream"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// TakeFrames returns what has been sent since the last call. It is valid until the part is next used.
func (w *Part) TakeFrames() []forward.ControlFrame {
	frames := w.frames
	w.frames = frames[:0]
	return frames
}

func (w *Part) send(p *Port, frame []byte) {
	if frame != nil {
		w.frames = append(w.frames, forward.ControlFrame{Port: p.DeviceID(), Bytes: frame})
	}
}

// Send sends a message over a port's core link.
func (w *Part) Send(p *Port, kind wire.Kind, body []byte) {
	w.send(p, p.wire.Message(p.link.peer, kind, body))
}

// SendBare sends a frame as it is.
func (w *Part) SendBare(p *Port, frame []byte) { w.send(p, frame) }

// SendBPDU sends a BPDU as it is. The daemons on a plain wire get it in a hello too,
// since a switch that passes those may still drop BPDUs.
func (w *Part) SendBPDU(p *Port, bpdu wire.BPDU) {
	if p.settings.BPDUFilter || p.IsGuest() {
		return
	}
	w.send(p, bpdu.Frame(p.PlainSource()))
	if p.state == neighbor.Plain && len(p.wire.Peers()) > 0 {
		w.send(p, p.wire.Hello(w.facts.Now, &wire.Hello{Copy: &bpdu}))
	}
}

// Say sets what the hellos tell the neighbour on a core link.
func (w *Part) Say(p *Port, state wire.LinkState) {
	if state == p.link.told {
		return
	}
	if p.link.mayBeBoundary() {
		p.wire.Unsettle(w.facts.Now)
	}
	p.link.told = state
	p.wire.Trigger()
}

// SetNICFree says whether a frame from the address of a port's NIC can mislead no switch at present.
func (w *Part) SetNICFree(p *Port, isFree bool) { p.wire.SetNICFree(isFree) }

// SendHello sends a hello if one is due. The clock is the island's.
func (w *Part) SendHello(p *Port, clock uint64) {
	l := p.link
	if l != nil && (l.stream.WantsHello() || l.toldTerms != w.ownTerms(p)) {
		p.wire.Trigger()
	}
	if !p.wire.HelloDue(w.facts.Now) {
		return
	}
	w.send(p, p.wire.ChooseSource(w.facts.Now))
	var hello wire.Hello
	if l != nil {
		l.toldTerms = w.ownTerms(p)
		hello = wire.Hello{Core: true, Link: l.told, Stream: l.stream.Tell(), Clock: clock, Aliases: l.toldTerms}
	}
	w.send(p, p.wire.OfferKeys(w.facts.Now, hello))
	w.send(p, p.wire.Hello(w.facts.Now, &hello))
}

// OweUpdates notes that the routes have changed, so that each neighbour is to be told when its link is ready.
func (w *Part) OweUpdates() {
	for p := range w.CorePorts {
		p.link.owed = true
	}
}

// SendUpdates sends what waits for a core link, and reports whether it is time for SendRecords.
func (w *Part) SendUpdates(p *Port) (wantsRecords bool) {
	for _, body := range p.link.stream.Due() {
		w.Send(p, wire.KindUpdate, body)
	}
	return w.facts.Now >= p.link.updateAt()
}

// SendRecords pays what a core link is owed.
func (w *Part) SendRecords(p *Port, records *wire.Records) {
	l := p.link
	l.owed = false
	l.stream.Queue(records)
	if !l.stream.Idle() {
		l.pace.Take(w.facts.Now)
		l.backoff.Take(w.facts.Now, stream.Strain(w.facts))
	}
	w.SendUpdates(p)
}

// SendProbes goes on with the search for a core link's MTU, and reports whether that has fallen.
func (w *Part) SendProbes(p *Port) (mtuFell bool) {
	l := p.link
	before := l.MTU()
	for _, size := range l.prober.Probes(w.facts.Now, l.peer.Hold) {
		body := wire.ProbeBody(size, size-p.wire.KeysInUse().Overhead())
		probe := p.wire.Message(l.peer, wire.KindProbe, body)
		w.frames = append(w.frames, forward.ControlFrame{Port: p.DeviceID(), Bytes: probe, Expendable: true})
	}
	return l.MTU() != before
}

// SendGoodbyes tells every neighbour that this bridge is leaving.
func (w *Part) SendGoodbyes() {
	for p := range w.Ports {
		w.send(p, p.wire.Goodbye(wire.NotPlain))
	}
}
