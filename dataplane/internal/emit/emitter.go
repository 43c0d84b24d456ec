// Package emit turns a verdict into the frames that leave each of its ports: bare, wrapped or
// aliased, in segments or pieces where a port needs that, and copied to a port that mirrors.
package emit

import (
	"math/rand/v2"
	"sync/atomic"

	"bridged/dataplane/internal/egress"
	"bridged/dataplane/internal/notice"
	"bridged/dataplane/internal/offload"
	"bridged/dataplane/internal/tally"
	"bridged/dataplane/internal/transmit"
	"bridged/internal/alias"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// Emitter collects one worker's frames in a batch for each port. Those borrow
// the bytes of each verdict's frame, which must stay untouched until Flush.
type Emitter struct {
	ports   *egress.Ports
	notices *notice.Queue

	// The frame in hand.
	table   *forward.Table
	arrival *forward.Arrival
	verdict *forward.Verdict

	outboxes []*outbox // by port
	pending  []*outbox
	chooser  alias.Chooser
	// pieceID is that of the last frame that was cut into pieces here.
	pieceID uint32
	cutter  offload.Cutter
	// oversized holds a TCP packet that is made a super-frame.
	oversized []byte

	forwarded [wire.Ways + 1][ether.Priorities]atomic.Uint64
	run       tally.Run
}

// outbox is the batch for one port.
type outbox struct {
	*transmit.Batch
	id        forward.PortID
	port      *egress.Port
	isPending bool
}

// New returns an emitter for one goroutine. It passes its wishes for aliases to notices.
func New(ports *egress.Ports, notices *notice.Queue) *Emitter {
	return &Emitter{ports: ports, notices: notices, pieceID: rand.Uint32()}
}

// Emit adds a verdict's frames to the batches. It reports whether the last copy for a core link has an alias.
func (e *Emitter) Emit(table *forward.Table, arrival *forward.Arrival, v *forward.Verdict) (isAliased bool) {
	e.hold(table, arrival, v)
	if len(v.Wrapped) > 0 && v.Header.Kind.CarriesFrame() {
		e.run.Add(&e.forwarded[min(v.Header.Way, wire.Ways)][v.Header.Class.PCP()])
	} else if len(v.Bare) > 0 {
		e.run.Add(&e.forwarded[wire.Ways][v.Class.PCP()])
	}
	for _, id := range v.Bare {
		if table.Ports[id].Shared {
			header := v.PlainHeader()
			e.emitWrapped(id, &header, v.Frame)
		} else {
			e.emitBare(id)
		}
	}
	for _, id := range v.Wrapped {
		var a *alias.Alias
		if v.Header.Flags&wire.FlagPiece == 0 {
			a = e.chooseAlias(id)
		}
		isAliased = a != nil
		if isAliased {
			e.emitAliased(id, a)
		} else {
			e.emitWrapped(id, &v.Header, v.Payload)
		}
	}
	return isAliased
}

// WouldAlias takes the verdict on a first piece, and reports whether the whole frame would have an alias on any of its links.
func (e *Emitter) WouldAlias(table *forward.Table, arrival *forward.Arrival, v *forward.Verdict) (would bool) {
	e.hold(table, arrival, v)
	for _, id := range v.Wrapped {
		// Each link is asked, so that each may wish for an alias.
		would = e.chooseAlias(id) != nil || would
	}
	return would
}

// MirrorArrival copies a frame, as it was on the wire, to the port that watches its ingress.
func (e *Emitter) MirrorArrival(table *forward.Table, arrival *forward.Arrival) {
	e.hold(table, arrival, nil)
	var start [ether.TypeOffset]byte
	n, rest, state := 0, arrival.Bytes, arrival.Offload
	if a := arrival.Alias; a != nil {
		n, rest = a.Compress(start[:], rest, arrival.Flow)
		state = state.Shifted(-a.Meaning.TagLen())
	}
	e.mirror(table.Port(arrival.Port), start[:n], rest, state)
}

// Flush sends all batches, after which no bytes are borrowed.
func (e *Emitter) Flush() {
	for _, box := range e.pending {
		box.port.Send(box.Batch, e.arrival.Now)
		box.isPending = false
	}
	e.pending = e.pending[:0]
	e.run.Settle()
}

// Forget lets go of a port that has been removed. It is called between two batches.
func (e *Emitter) Forget(id forward.PortID) {
	if int(id) < len(e.outboxes) {
		e.outboxes[id] = nil
	}
}

// AddForwarded adds the frames up to the last Flush to a sum. Any goroutine may call it.
func (e *Emitter) AddForwarded(sum *counters.Forwarded) {
	for way := range sum {
		for pcp := range sum[way] {
			sum[way][pcp] += e.forwarded[way][pcp].Load()
		}
	}
}

func (e *Emitter) hold(table *forward.Table, arrival *forward.Arrival, v *forward.Verdict) {
	e.table = table
	e.arrival = arrival
	e.verdict = v
}

// outbox returns a port's batch with room for one message, or nil if the port has just been removed.
func (e *Emitter) outbox(id forward.PortID) *outbox {
	if int(id) >= len(e.outboxes) {
		e.outboxes = append(e.outboxes, make([]*outbox, int(id)+1-len(e.outboxes))...)
	}
	box := e.outboxes[id]
	if box == nil {
		port := e.ports[id].Load()
		if port == nil {
			return nil
		}
		box = &outbox{Batch: transmit.NewBatch(), id: id, port: port}
		e.outboxes[id] = box
	}
	if !box.isPending {
		box.isPending = true
		e.pending = append(e.pending, box)
	} else if box.IsFull() {
		box.port.Send(box.Batch, e.arrival.Now)
	}
	return box
}

// class is that of the verdict's frame.
func (e *Emitter) class(of ether.TCI) transmit.Class {
	band := netdev.BandOf(of.PCP())
	if e.verdict.Reserved {
		band = netdev.ReservedBand
	}
	return transmit.Class{Source: e.table.SourceOf(e.arrival, e.verdict), Band: band, PCP: of.PCP()}
}

// mirror copies a frame, given in two parts, to the port that watches of.
func (e *Emitter) mirror(of *forward.Port, start, rest []byte, state wire.Offload) {
	if e.arrival.Now >= e.table.Expires {
		return
	}
	if box := e.outbox(of.MirroredTo); box != nil {
		box.Add(copy(box.Start(), start), rest, state, transmit.Class{Band: netdev.BandOf(0)})
	}
}
