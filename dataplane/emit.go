package dataplane

import (
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// outboxFor returns a port's outbox with room for one message, or nil if the port has just been removed.
func (w *worker) outboxFor(id forward.PortID) *outbox {
	if int(id) >= len(w.outboxes) {
		w.outboxes = append(w.outboxes, make([]*outbox, int(id)+1-len(w.outboxes))...)
	}
	box := w.outboxes[id]
	if box == nil {
		out := w.plane.ports[id].Load()
		if out == nil {
			return nil
		}
		box = newOutbox(out)
		w.outboxes[id] = box
	}
	if !box.listed {
		box.listed, w.pending = true, append(w.pending, box)
	} else if box.count == batchSize {
		box.port.egress.send(box, w.arrival.Now)
	}
	return box
}

// flush sends all that waits in outboxes, after which nothing refers to slots or scratch.
func (w *worker) flush() {
	w.arrived.Settle()
	w.sendPending()
	w.tally.settle()
	w.misses.settle()
	w.scratchUsed = 0
}

func (w *worker) sendPending() {
	for _, box := range w.pending {
		box.port.egress.send(box, w.arrival.Now)
		box.listed = false
	}
	w.pending = w.pending[:0]
}

// class is that of the verdict's frame.
func (w *worker) class(of ether.TCI) class {
	band := netdev.BandOf(of.PCP())
	if w.verdict.Reserved {
		band = netdev.ReservedBand
	}
	return class{source: w.table.SourceOf(&w.arrival, &w.verdict), band: band, pcp: of.PCP()}
}

// emit puts the verdict's frames in the outboxes.
func (w *worker) emit() {
	v := &w.verdict
	if len(v.Wrapped) > 0 && v.Header.Kind.CarriesFrame() {
		w.tally.count(v.Header.Way, v.Header.Class.PCP())
	} else if len(v.Bare) > 0 {
		w.tally.count(wire.Ways, v.Class.PCP())
	}
	for _, id := range v.Bare {
		if w.table.Ports[id].Shared {
			header := v.PlainHeader()
			w.emitWrapped(id, &header, v.Frame)
		} else {
			w.emitBare(id)
		}
	}
	for _, id := range v.Wrapped {
		a := w.aliasOn(id)
		w.leftAliased = a != nil
		if a != nil {
			w.emitAliased(id, a)
		} else {
			w.emitWrapped(id, &v.Header, v.Payload)
		}
	}
}

func (w *worker) emitBare(id forward.PortID) {
	box := w.outboxFor(id)
	switch {
	case box == nil:
	case w.exceedsMTU(id):
		w.emitOversized(box)
	case w.verdict.Offload.Pending():
		w.emitUnfinished(box)
	default:
		w.addBare(box)
	}
}

func (w *worker) addBare(box *outbox) {
	v, entry := &w.verdict, &w.table.Ports[box.port.id]
	start := box.start()
	n, rest := v.Retag(entry, start)
	offload := v.Offload.Shifted(n + len(rest) - len(v.Frame))
	if entry.Mirrored {
		w.mirror(entry, start[:n], rest, offload)
	}
	box.add(n, rest, offload, w.class(v.Class)).delivery = v.Delivery
}

// emitWrapped sends a payload, cut into pieces if the link needs it.
func (w *worker) emitWrapped(id forward.PortID, whole *wire.Header, payload []byte) {
	entry := &w.table.Ports[id]
	whole.Receiver = entry.Receiver()
	if entry.Shared {
		id = entry.Device
	}
	if whole.Len()+len(payload) <= entry.MTU {
		w.emitPiece(id, whole, payload)
		return
	}
	header := *whole
	if header.Flags&wire.FlagPiece == 0 {
		w.pieceID++
		header.Flags |= wire.FlagPiece
		header.Piece = wire.Piece{ID: w.pieceID, Total: uint32(len(payload))}
	}
	for rest, room := payload, entry.MTU-header.Len(); len(rest) > 0; {
		size := min(len(rest), room)
		w.emitPiece(id, &header, rest[:size])
		header.Piece.Offset += uint32(size)
		rest = rest[size:]
	}
}

func (w *worker) emitPiece(id forward.PortID, header *wire.Header, payload []byte) {
	box := w.outboxFor(id)
	if box == nil {
		return
	}
	entry, start := &w.table.Ports[id], box.start()
	n := header.Put(start, entry.Address, len(payload))
	if entry.Mirrored {
		w.mirror(entry, start[:n], payload, wire.Offload{})
	}
	m := box.add(n, payload, wire.Offload{}, w.class(header.Class))
	m.countAsWrapped(entry.Aliases, header.Kind, len(payload))
}

// mirror copies a frame, given in two parts, to the port that watches of.
func (w *worker) mirror(of *forward.Port, start, rest []byte, offload wire.Offload) {
	if w.arrival.Now >= w.table.Expires {
		return
	}
	if box := w.outboxFor(of.MirroredTo); box != nil {
		box.add(copy(box.start(), start), rest, offload, class{band: netdev.BandOf(0)})
	}
}
