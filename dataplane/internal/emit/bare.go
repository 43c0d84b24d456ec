package emit

import (
	"bridged/dataplane/internal/offload"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// emitBare sends the verdict's frame as a host expects it.
func (e *Emitter) emitBare(id forward.PortID) {
	box := e.outbox(id)
	if box == nil {
		return
	}
	v := e.verdict
	if len(v.Frame) > ether.HeaderLen+e.table.Ports[id].MTU && v.Offload.Segmentation == wire.SegmentNone {
		e.emitOversized(box)
	} else {
		e.emitWithinMTU(box, v.Frame, &v.Offload)
	}
}

// emitOversized makes a TCP packet a super-frame whose segments fit the port. Any other frame is left to the kernel's check.
func (e *Emitter) emitOversized(box *outbox) {
	v := e.verdict
	super, state := offload.AsSuperFrame(e.oversized, v.Frame, v.Offload, e.table.Ports[box.id].MTU)
	if super == nil {
		e.addBare(box, v.Frame, v.Offload)
		return
	}
	e.oversized = super
	e.emitWithinMTU(box, super, &state)
	e.Flush() // before the next one takes its place
}

func (e *Emitter) emitWithinMTU(box *outbox, frame []byte, state *wire.Offload) {
	if box.port.Support.Takes(len(frame), state) {
		e.addBare(box, frame, *state)
		return
	}
	e.segment(box, frame, *state, func(segment []byte, finished wire.Offload) { e.addBare(e.outbox(box.id), segment, finished) })
}

// addBare takes the verdict's frame, or one that was made of it.
func (e *Emitter) addBare(box *outbox, frame []byte, state wire.Offload) {
	v, entry, start := e.verdict, &e.table.Ports[box.id], box.Start()
	n, rest := forward.Retag(frame, v.Class, entry, start)
	state = state.Shifted(n + len(rest) - len(frame))
	if entry.Mirrored {
		e.mirror(entry, start[:n], rest, state)
	}
	box.Add(n, rest, state, e.class(v.Class)).Delivery = v.Delivery
}

// segment cuts a super-frame that a port's kernel does not take.
func (e *Emitter) segment(box *outbox, frame []byte, state wire.Offload, add func([]byte, wire.Offload)) {
	if !e.cutter.Segment(frame, state, add, e.Flush) {
		box.port.Drop(forward.Offload)
	}
}
