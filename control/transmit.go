package control

import (
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// transmit sends what is due on a port. The hello goes first, since it may be
// what tells the neighbour how to take the rest.
func (b *Bridge) transmit(p *port) {
	l := p.link
	if l != nil && l.stream.WantsHello() {
		p.wire.Trigger()
	}
	if p.wire.HelloDue(b.now) {
		var hello wire.Hello
		if l != nil {
			hello = wire.Hello{Core: true, Link: l.told, Stream: l.stream.Tell(), Clock: b.roam.history.Clock(b.now)}
		}
		b.send(p, p.wire.Hello(b.now, &hello))
	}
	if l == nil {
		if bpdu, due := p.tree.Transmit(); due {
			b.send(p, bpdu.Frame(p.device.Address))
		}
		return
	}
	if !l.answered {
		return
	}
	b.sendUpdates(p)
	if b.now >= l.tellAt() {
		b.tellRoutes(p)
		b.sendUpdates(p)
	}
	before := l.prober.MTU()
	for _, size := range l.prober.Probes(b.now) {
		probe := p.wire.Message(l.peer, wire.KindProbe, wire.ProbeBody(size, size-b.settings.Keys.Overhead()))
		b.effects.Frames = append(b.effects.Frames, forward.ControlFrame{Port: p.deviceID(), Bytes: probe, Expendable: true})
	}
	if l.prober.MTU() != before {
		b.publish(b.buildTable())
	}
}

func (b *Bridge) sendUpdates(p *port) {
	for _, body := range p.link.stream.Due() {
		b.send(p, p.wire.Message(p.link.peer, wire.KindUpdate, body))
	}
}
