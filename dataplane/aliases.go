package dataplane

import (
	"bridged/internal/alias"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// book is nil unless the port has had a core link.
func (p *port) book() *alias.Book { return p.plane.table.Load().Port(p.id).Aliases }

// aliasOn returns the alias that the verdict's frame is to bear on a link, or nil.
func (w *worker) aliasOn(id forward.PortID) *alias.Alias {
	if w.verdict.Header.Flags&wire.FlagPiece != 0 {
		return nil
	}
	return w.choose(id)
}

// choose is aliasOn for a first piece too.
func (w *worker) choose(id forward.PortID) *alias.Alias {
	v, entry := &w.verdict, &w.table.Ports[id]
	if entry.Aliases == nil {
		return nil
	}
	// A literal would be built aside and then copied, which stalls the CPU.
	var departure alias.Departure
	departure.Header = &v.Header
	departure.Frame = v.Payload
	departure.MTU = entry.MTU
	departure.Link = uint16(id)
	departure.Now = w.arrival.Now
	if v.Header.Offload.Segmentation == wire.SegmentUDP {
		if out := w.plane.ports[id].Load(); out == nil || !out.takesUDP(departure.Size(), v.Header.Offload) {
			departure.MTU = 0
		}
	}
	a, wish := w.chooser.Choose(entry.Aliases, &departure)
	if wish != nil {
		w.plane.pass(forward.Event{Notice: forward.NoticeWish, Port: id, Device: forward.NoPort, Wish: wish})
	}
	return a
}

func (w *worker) emitAliased(id forward.PortID, a *alias.Alias) {
	box := w.outboxFor(id)
	if box == nil {
		return
	}
	h, frame := &w.verdict.Header, w.verdict.Payload
	if h.Offload.Segmentation != wire.SegmentNone && box.port.refusesSuperFrames {
		w.emitAliasedSegments(box.port, a)
		return
	}
	start := box.start()
	n, rest := a.Compress(start, frame, h.Flow)
	offload := h.Offload
	if a.Meaning.Tag != 0 {
		offload = offload.Shifted(-ether.TagLen)
	}
	if entry := &w.table.Ports[id]; entry.Mirrored {
		w.mirror(entry, start[:n], rest, offload)
	}
	m := box.add(n, rest, offload, w.class(h.Class))
	m.count = &a.Count
	m.weight = alias.Weight(frame, &h.Offload)
}

func (m *message) countAsWrapped(book *alias.Book, kind wire.Kind, payloadLen int) {
	if book != nil && kind.CarriesFrame() {
		m.count = &book.Out.Wrapped
		m.weight = payloadLen
	}
}

// findCount is for a message that has waited in a queue, which keeps only its record.
func (p *port) findCount(m *message, record []byte) {
	book, frame := p.book(), record[vnetLen:]
	if book == nil || m.band == netdev.ControlBand {
		return
	}
	if a, _ := book.Leaving(frame); a != nil {
		m.count = &a.Count
		m.weight = alias.Weight(frame, new(readVnet(record)))
		return
	}
	kind, payloadLen := wire.Peek(frame)
	m.countAsWrapped(book, kind, payloadLen)
}

// countForms takes the frames that the kernel has had. One that it has refused counts too, since a filter may have.
func countForms(messages []message) {
	var tally alias.Tally
	for i := range messages {
		if m := &messages[i]; m.count != nil {
			tally.Add(m.count, m.weight)
		}
	}
	tally.Settle()
}

// mirrorArrival copies a frame as it was on the wire.
func (w *worker) mirrorArrival(of *forward.Port, frame []byte, offload wire.Offload) {
	var start [ether.TypeOffset]byte
	n := 0
	if a := w.arrival.Alias; a != nil {
		n, frame = a.Compress(start[:], frame, w.arrival.Flow)
		offload = offload.Shifted(-a.Meaning.TagLen())
	}
	w.mirror(of, start[:n], frame, offload)
}

// joinsOnTheWay reports whether the verdict is on a piece whose frame can go on aliased, once it is whole again.
func (w *worker) joinsOnTheWay(in *port) bool {
	v := &w.verdict
	if len(v.Wrapped) == 0 || v.Header.Flags&wire.FlagPiece == 0 {
		return false
	}
	if v.Header.Piece.Offset > 0 {
		return w.pieces.holdsBack(in, &v.Header)
	}
	joins := false
	for _, id := range v.Wrapped {
		joins = w.choose(id) != nil || joins
	}
	return joins
}

func (w *worker) join(in *port) {
	whole, borrowed := w.collect(in, true)
	if whole == nil {
		return
	}
	w.table.Join(w.plane.stations, &w.arrival, whole, &w.verdict)
	w.carryOut(in)
	if borrowed {
		w.flush()
	}
}

// meaningOf returns what the alias of a frame on the wire stands for, or nil.
func (p *port) meaningOf(frame []byte, sent bool) *wire.Meaning {
	book := p.book()
	if book == nil {
		return nil
	}
	find := book.Arriving
	if sent {
		find = book.Leaving
	}
	if a, _ := find(frame); a != nil {
		return &a.Meaning
	}
	return nil
}
