package emit

import (
	"bridged/internal/alias"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// chooseAlias returns the alias that the verdict's frame is to bear on a link, or nil.
func (e *Emitter) chooseAlias(id forward.PortID) *alias.Alias {
	v, entry := e.verdict, &e.table.Ports[id]
	if entry.Aliases == nil {
		return nil
	}
	// A literal would be built aside and then copied, which stalls the CPU.
	var departure alias.Departure
	departure.Header = &v.Header
	departure.Frame = v.Payload
	departure.MTU = entry.MTU
	departure.Link = uint16(id)
	departure.Now = e.arrival.Now
	if v.Header.Offload.Segmentation == wire.SegmentUDP {
		if out := e.ports[id].Load(); out == nil || !out.Support.TakesUDP(departure.Size(), &v.Header.Offload) {
			departure.MTU = 0 // so that it stays wrapped
		}
	}
	a, wish := e.chooser.Choose(entry.Aliases, &departure)
	if wish != nil {
		e.notices.Pass(forward.Event{Notice: forward.NoticeWish, Port: id, Device: forward.NoPort, Wish: wish})
	}
	return a
}

func (e *Emitter) emitAliased(id forward.PortID, a *alias.Alias) {
	box := e.outbox(id)
	if box == nil {
		return
	}
	frame, state := e.verdict.Payload, e.verdict.Header.Offload
	if state.Segmentation == wire.SegmentNone || !box.port.Support.RefusesSuperFrames {
		e.addAliased(box, a, frame, state)
		return
	}
	e.segment(box, frame, state, func(segment []byte, finished wire.Offload) { e.addAliased(e.outbox(id), a, segment, finished) })
}

// addAliased takes the verdict's payload, or a segment of it.
func (e *Emitter) addAliased(box *outbox, a *alias.Alias, frame []byte, state wire.Offload) {
	h, start := &e.verdict.Header, box.Start()
	weight := alias.Weight(frame, &state)
	n, rest := a.Compress(start, frame, h.Flow)
	if a.Meaning.Tag != 0 {
		state = state.Shifted(-ether.TagLen)
	}
	if entry := &e.table.Ports[box.id]; entry.Mirrored {
		e.mirror(entry, start[:n], rest, state)
	}
	m := box.Add(n, rest, state, e.class(h.Class))
	m.Count = &a.Count
	m.Weight = weight
}

// emitWrapped sends a payload behind our header, cut into pieces if the link needs it.
func (e *Emitter) emitWrapped(id forward.PortID, whole *wire.Header, payload []byte) {
	entry := &e.table.Ports[id]
	whole.Receiver = entry.Receiver()
	if entry.Shared {
		id = entry.Device
	}
	if whole.Len()+len(payload) <= entry.MTU {
		e.addWrapped(id, whole, payload)
		return
	}
	header := *whole
	if header.Flags&wire.FlagPiece == 0 {
		e.pieceID++
		header.Flags |= wire.FlagPiece
		header.Piece = wire.Piece{ID: e.pieceID, Total: uint32(len(payload))}
	}
	for rest, room := payload, entry.MTU-header.Len(); len(rest) > 0; {
		size := min(len(rest), room)
		e.addWrapped(id, &header, rest[:size])
		header.Piece.Offset += uint32(size)
		rest = rest[size:]
	}
}

func (e *Emitter) addWrapped(id forward.PortID, header *wire.Header, payload []byte) {
	box := e.outbox(id)
	if box == nil {
		return
	}
	entry, start := &e.table.Ports[id], box.Start()
	n := header.Put(start, entry.Address, len(payload))
	if entry.Mirrored {
		e.mirror(entry, start[:n], payload, wire.Offload{})
	}
	m := box.Add(n, payload, wire.Offload{}, e.class(header.Class))
	m.CountAsWrapped(entry.Aliases, header.Kind, len(payload))
}
