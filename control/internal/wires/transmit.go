package wires

import (
	"slices"

	"bridged/control/internal/env"
	"bridged/control/internal/wires/neighbor"
	"bridged/control/internal/wires/stream"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// BareFrame is one that a part below wants sent as it is, whether or not its port is closed.
type BareFrame struct {
	Port  *Port
	Frame []byte
}

// InVLAN gives an untagged frame the tag that its class needs on a port.
func InVLAN(p *Port, class ether.TCI, frame []byte) BareFrame {
	var start [forward.MaxRetagged]byte
	n, rest := forward.Retag(frame, class, &forward.Port{PVID: p.settings.PVID}, start[:])
	return BareFrame{Port: p, Frame: slices.Concat(start[:n], rest)}
}

// Outbox makes the frames that the control plane sends, and keeps them until they are taken.
type Outbox struct {
	facts  *env.Facts
	frames []forward.ControlFrame
}

// TakeFrames returns what has been sent since the last call. It is valid until the next frame is sent.
func (o *Outbox) TakeFrames() []forward.ControlFrame {
	frames := o.frames
	o.frames = frames[:0]
	return frames
}

// SendBare sends a frame as it is, unless it is nil.
func (o *Outbox) SendBare(p *Port, frame []byte) {
	if frame != nil {
		o.frames = append(o.frames, forward.ControlFrame{Port: p.DeviceID(), Bytes: frame})
	}
}

// Send sends a message over a port's core link.
func (o *Outbox) Send(p *Port, kind wire.Kind, body []byte) {
	o.SendBare(p, p.wire.Message(p.link.peer, kind, body))
}

// SendBPDU sends a BPDU as it is. The daemons on a plain wire get it in a hello too,
// since a switch that passes those may still drop BPDUs.
func (o *Outbox) SendBPDU(p *Port, bpdu wire.BPDU) {
	if p.settings.BPDUFilter || p.IsGuest() {
		return
	}
	o.SendBare(p, bpdu.Frame(p.PlainSource()))
	if p.state == neighbor.Plain && len(p.wire.Peers()) > 0 {
		o.SendBare(p, p.wire.Hello(o.facts.Now, &wire.Hello{Copy: &bpdu}))
	}
}

// SendHello sends a hello if one is due. The clock is the island's.
func (o *Outbox) SendHello(p *Port, clock uint64) {
	l := p.link
	if l != nil && (l.stream.WantsHello() || l.toldTerms != p.ownTerms(o.facts)) {
		p.wire.Trigger()
	}
	if !p.wire.HelloDue(o.facts.Now) {
		return
	}
	o.SendBare(p, p.wire.ChooseSource(o.facts.Now))
	var hello wire.Hello
	if l != nil {
		l.toldTerms = p.ownTerms(o.facts)
		hello = wire.Hello{Core: true, Link: l.told, Stream: l.stream.Tell(), Clock: clock, Aliases: l.toldTerms}
	}
	o.SendBare(p, p.wire.OfferKeys(o.facts.Now, hello))
	o.SendBare(p, p.wire.Hello(o.facts.Now, &hello))
}

// SendUpdates sends what waits for a core link, and reports whether it is time for SendRecords.
func (o *Outbox) SendUpdates(p *Port) (wantsRecords bool) {
	for _, body := range p.link.stream.Due() {
		o.Send(p, wire.KindUpdate, body)
	}
	return o.facts.Now >= p.link.updateAt()
}

// SendRecords pays what a core link is owed.
func (o *Outbox) SendRecords(p *Port, records *wire.Records) {
	l := p.link
	l.owed = false
	l.stream.Queue(records)
	if !l.stream.Idle() {
		l.pace.Take(o.facts.Now)
		l.backoff.Take(o.facts.Now, stream.Strain(o.facts))
	}
	o.SendUpdates(p)
}

// SendProbes goes on with the search for a core link's MTU, and reports whether that has fallen.
func (o *Outbox) SendProbes(p *Port) (mtuFell bool) {
	l := p.link
	before := l.MTU()
	for _, size := range l.prober.Probes(o.facts.Now, l.peer.Hold) {
		body := wire.ProbeBody(size, size-p.wire.KeysInUse().Overhead())
		probe := p.wire.Message(l.peer, wire.KindProbe, body)
		o.frames = append(o.frames, forward.ControlFrame{Port: p.DeviceID(), Bytes: probe, Expendable: true})
	}
	return l.MTU() != before
}
