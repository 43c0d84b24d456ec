package dataplane

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// scratchSize stays within a core's cache.
	scratchSize = 4 * maxRead
	// smallWhole is the largest reassembled frame that is worth a copy, to stay in its batch.
	smallWhole   = 4096
	carrierGrace = 20 * time.Millisecond
	// batchBytes ends a batch of large frames early, so that other ports get their turn.
	batchBytes = 256 << 10
)

// batch counts what a worker has taken from one source in one go.
type batch struct {
	frames, bytes int
	// isCostly ends it early too, since each flood is sent many times.
	isCostly bool
}

// isFull reports whether the batch must end, although more frames may wait.
func (b batch) isFull() bool {
	return b.frames == batchSize || b.bytes >= batchBytes || b.isCostly
}

// serve forwards one batch from a source, and reports whether there was any.
func (w *worker) serve(from *source) bool {
	ready := batchSize
	if from.ring != nil {
		ready = from.ring.ready()
	}
	if ready == 0 || w.awaitsCarrier(from, mono.Now) {
		return false
	}
	if from.follows != nil {
		if !from.isReadable() {
			return false
		}
		w.catchUp(from)
	}
	mark := from.tapMark()
	var taken batch
	for ; taken.frames < ready && !taken.isFull(); taken.frames++ {
		record, tag, arrived := w.read(from)
		if !arrived {
			break
		}
		if taken.frames == 0 {
			w.beginBatch(from, ready)
		}
		if record != nil {
			taken.bytes += w.take(from.port, record, tag)
			taken.isCostly = w.spent >= w.costs.Turn.Copies()
		}
	}
	from.followBacklog(taken, w.arrival.Now)
	if taken.frames == 0 {
		from.noteServed(0, mark)
		return false
	}
	w.flush()
	if w.spent > batchSize {
		w.costs.Turn.Time(w.spent, mono.Now().Sub(w.arrival.Now))
	}
	from.noteServed(taken.frames, mark)
	if from.ring != nil {
		from.ring.release()
	}
	from.port.received.add(taken.frames, taken.bytes)
	if from.kind == finisherSource {
		from.port.dataHeard.Add(uint64(taken.frames))
	}
	if taken.isFull() {
		from.fullBatches.Add(1)
		if book := w.table.Port(from.port.id).Aliases; book != nil {
			book.RxOverloads.Add(1)
		}
	}
	if from.demand != nil && from.demand.callsForRing(taken.frames, w.arrival.Now) {
		*from.demand = demand{}
		from.port.resize(from.port.grow)
	}
	w.pace.served(w.arrival.Now, taken)
	from.busyAt = w.arrival.Now
	w.plane.noteBusy(w.arrival.Now)
	return true
}

// beginBatch follows the reading of its first frame.
func (w *worker) beginBatch(from *source, ready int) {
	w.serving = from
	w.spent = 0
	w.table = w.plane.table.Load()
	w.cache = w.plane.cache.active.Load()
	w.arrival.Now = mono.Now()
	w.arrival.Port = from.port.id
	w.arrival.Waited = from.waited()
	from.shedder.Begin(&w.costs, from.level(&w.arrival, ready), w.arrival.Now)
}

// take forwards the frame in a record, and returns the length that it had on the wire.
func (w *worker) take(in *port, record []byte, tag takenTag) (size int) {
	offload := readVnet(record)
	// The offload header has been read, so a tag can take its room.
	room := record[vnetLen-ether.TagLen:]
	frame := tag.restore(room)
	size = len(frame)
	in.record(false, frame[:min(size, wire.MaxFrame)])
	w.arrival.Alias = nil
	w.arrival.LinkTag = 0
	if size == len(room) && hasLinkTag(w.table.Port(in.id), frame) {
		w.arrival.LinkTag = wire.OuterTag(frame)
		frame = withoutTag(frame)
	}
	if len(frame) < len(room) {
		frame = w.table.Restore(&w.arrival, room)
	}
	if len(frame) == len(room) {
		offload = offload.Shifted(ether.TagLen)
	}
	w.handle(in, frame, offload)
	return size
}

// awaitsCarrier leaves frames unread if they have come before the news of their port's carrier:
// for a moment, and until the driver has been asked. A station that returns may send only one.
func (w *worker) awaitsCarrier(from *source, clock func() mono.Time) bool {
	if from.kind == localSource || w.plane.table.Load().Port(from.port.id).Carrier || !from.isReadable() {
		from.waitingSince, from.waiting = 0, false
		return false
	}
	now := clock()
	if from.waitingSince == 0 || !from.waiting && now.Sub(from.waitingSince) > 5*carrierGrace {
		from.waitingSince = now
		w.plane.doubt()
	}
	patience := carrierGrace
	if mono.Time(w.plane.settledAt.Load()) < from.waitingSince {
		patience = maxWait
	}
	from.waiting = now.Sub(from.waitingSince) < patience
	return from.waiting
}

// newScratch has spare room behind its end, which only BIG TCP ever touches.
func newScratch() []byte { return make([]byte, scratchSize, scratchSize+maxBigRead) }

// reserve returns free scratch, of which keep then claims a part.
func (w *worker) reserve(size int) []byte {
	if w.scratchUsed+size > len(w.scratch) {
		w.flush()
	}
	return w.scratch[w.scratchUsed : w.scratchUsed+size]
}

func (w *worker) keep(size int) []byte {
	w.scratchUsed += size
	return w.scratch[w.scratchUsed-size : w.scratchUsed]
}

func (w *worker) handle(in *port, frame []byte, offload wire.Offload) {
	if offload.Pending() {
		w.handleUnfinished(in, frame, offload)
	} else {
		w.forward(in, frame, offload)
	}
}

func (w *worker) forward(in *port, frame []byte, offload wire.Offload) {
	v, entry := &w.verdict, w.table.Port(in.id)
	if entry.Mirrored {
		w.mirrorArrival(entry, frame, offload)
	}
	if len(frame) > wire.MaxFrame {
		in.drop(forward.TooBig, 1)
		return
	}
	w.arrival.Bytes, w.arrival.Offload = frame, offload
	w.table.Decide(w.plane.stations, &w.arrival, v)
	if v.FromNeighbor {
		if heard := &w.plane.heard[v.Link]; heard.Load() != int64(w.arrival.Now) {
			heard.Store(int64(w.arrival.Now))
		}
		w.table.CountArrival(&w.arrived, &w.arrival)
	}
	if w.symptoms.Show(&w.arrival, v) {
		w.notifySymptom()
	}
	if v.Drop == forward.NoDrop {
		w.screen(in, entry)
	}
	if w.joinsOnTheWay(in) {
		w.offer()
		w.join(in)
		return
	}
	w.carryOut(in)
	w.offer()
	if v.Reassemble {
		w.reassemble(in)
	}
}

func (w *worker) carryOut(in *port) {
	v := &w.verdict
	if v.Notice == forward.NoticeMulticast {
		w.paceSnooping(in)
	}
	if v.Drop != forward.NoDrop {
		in.drop(v.Drop, 1)
		if v.Drop == forward.VLANFiltered && !isChatter(w.arrival.Bytes) {
			in.refused.Add(1)
			in.refusedVLAN.Store(uint32(v.Class.VLAN()))
		}
	}
	if v.Notice != forward.NoNotice || v.Moved {
		w.notify(in)
	}
	w.spent += w.cost()
	w.emit()
}

// isChatter finds the multicast that interfaces and switches send whether or not anyone uses them. A search for an IPv6 neighbour is none.
func isChatter(frame []byte) bool {
	const solicitedNodes = 0x3333ff
	destination := ether.Destination(frame)
	return destination.IsGroup() && destination != ether.Broadcast && destination>>24 != solicitedNodes
}

func (w *worker) reassemble(in *port) {
	v := &w.verdict
	whole, borrowed := w.collect(in, false)
	if whole == nil {
		return
	}
	passedOn := len(v.Wrapped) > 0
	v.Reset()
	if refusal := w.table.Unwrap(w.plane.stations, &w.arrival, whole, v); !passedOn {
		v.Drop = refusal
	}
	w.carryOut(in)
	if borrowed {
		w.flush()
	}
}

// collect takes the verdict's piece, and returns its frame if that is now whole. A borrowed one must be flushed before the next piece.
func (w *worker) collect(in *port, holdsBack bool) (whole []byte, borrowed bool) {
	v := &w.verdict
	whole = w.pieces.add(in, &v.Header, v.Payload, holdsBack, w.arrival.Now)
	if whole == nil {
		return nil, false
	}
	if len(whole) > smallWhole || w.scratchUsed+len(whole) > len(w.scratch) {
		return whole, true
	}
	return append(w.keep(len(whole))[:0], whole...), false
}
