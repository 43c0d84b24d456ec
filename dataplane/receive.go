package dataplane

import (
	"encoding/binary"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/ether"
	"bridged/internal/forward"
	"bridged/internal/mono"
	"bridged/internal/wire"
)

const (
	// maxRead is the longest frame with its offload header, and one byte to notice a longer one.
	maxRead = vnetLen + wire.MaxOverhead + wire.MaxFrame + 1
	// maxBigRead is the same for BIG TCP, whose frames have up to eight times 64 KiB.
	maxBigRead = 8 * maxRead
	// scratchSize stays within a core's cache.
	scratchSize = 4 * maxRead
	// smallWhole is the largest reassembled frame that is worth a copy, to stay in its batch.
	smallWhole   = 4096
	carrierGrace = 20 * time.Millisecond
	// batchBytes ends a batch of large frames early, so that other ports get their turn.
	batchBytes = 256 << 10
)

// serve forwards one batch from a source, and reports whether there was any.
func (w *worker) serve(from *source) bool {
	frames, size, ready := 0, 0, batchSize
	if from.ring != nil {
		ready = from.ring.ready()
	}
	if ready == 0 || w.awaitsCarrier(from) {
		return false
	}
	for ; frames < ready && size < batchBytes; frames++ {
		frame, offload, arrived := w.read(from)
		if !arrived {
			break
		}
		if frames == 0 {
			w.table, w.arrival.Now, w.arrival.Port = w.plane.table.Load(), mono.Now(), from.port.id
		}
		if size += len(frame); frame != nil {
			from.port.record(false, frame[:min(len(frame), wire.MaxFrame)])
			w.handle(from.port, frame, offload)
		}
	}
	if frames == 0 {
		return false
	}
	w.flush()
	if from.ring != nil {
		from.ring.release()
	}
	from.port.received.add(frames, size)
	w.pace.served(w.arrival.Now, frames, frames == batchSize || size >= batchBytes)
	from.busyAt = w.arrival.Now
	w.plane.noteBusy(w.arrival.Now)
	return true
}

// awaitsCarrier leaves frames in the ring for a moment if they have come before
// the news of their port's carrier. A station that returns may send only one.
func (w *worker) awaitsCarrier(from *source) bool {
	if from.ring == nil || w.plane.table.Load().Port(from.port.id).Carrier {
		from.waitingSince, from.waiting = 0, false
		return false
	}
	now := mono.Now()
	if from.waitingSince == 0 || now.Sub(from.waitingSince) > 5*carrierGrace {
		from.waitingSince = now
		w.plane.doubt()
	}
	from.waiting = now.Sub(from.waitingSince) < carrierGrace
	return from.waiting
}

// read returns the next frame as it was on the wire. One that arrived but was lost is nil.
func (w *worker) read(from *source) (frame []byte, offload wire.Offload, arrived bool) {
	if from.ring == nil {
		record, arrived := w.readRecord(from)
		if record == nil {
			return nil, offload, arrived
		}
		return record[vnetLen:], readVnet(record), true
	}
	header, slot := from.ring.take()
	record := slot[header.Mac-vnetLen : uint32(header.Mac)+header.Snaplen]
	switch {
	case header.Status&unix.TP_STATUS_COPY != 0:
		if record, arrived = w.readRecord(from); !arrived {
			from.port.drop(forward.RingFull, 1)
		}
	case header.Snaplen < header.Len:
		record = nil
		from.port.drop(forward.RingFull, 1)
	}
	if record == nil {
		return nil, offload, true
	}
	frame, offload = record[vnetLen:], readVnet(record)
	if header.Status&unix.TP_STATUS_VLAN_VALID != 0 && len(frame) >= ether.HeaderLen {
		// The offload header has been read, so the tag can take its room.
		frame = record[vnetLen-ether.TagLen:]
		copy(frame, record[vnetLen:vnetLen+ether.TypeOffset])
		binary.BigEndian.PutUint32(frame[ether.TypeOffset:], uint32(header.Vlan_tpid)<<16|uint32(header.Vlan_tci))
		offload = offload.Shifted(ether.TagLen)
	}
	return frame, offload, true
}

// readRecord reads an offload header and a frame into scratch.
func (w *worker) readRecord(from *source) (record []byte, arrived bool) {
	room := w.reserve(maxRead)[:maxBigRead]
	n, errno := transfer(unix.SYS_READ, from.fd, room)
	if errno == unix.ENETDOWN { // reported once, ahead of the frames that wait
		n, errno = transfer(unix.SYS_READ, from.fd, room)
	}
	switch {
	case errno != 0 || n < vnetLen:
		return nil, false
	case n >= len(room):
		from.port.drop(forward.TooBig, 1)
		return nil, true
	default:
		return w.keep(n), true
	}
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
		w.mirror(entry, nil, frame, offload)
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
	}
	if v.Flooded && entry.FloodLimit > 0 && v.Drop == forward.NoDrop && !in.mayFlood(w.arrival.Now, entry.FloodLimit) {
		v.Drop, v.Bare, v.Wrapped = forward.FloodLimit, v.Bare[:0], v.Wrapped[:0]
	}
	w.carryOut(in)
	if v.Reassemble {
		w.reassemble(in)
	}
}

func (w *worker) carryOut(in *port) {
	v := &w.verdict
	if v.Drop != forward.NoDrop {
		in.drop(v.Drop, 1)
	}
	if v.Notice != forward.NoNotice || v.Moved {
		w.notify(in)
	}
	w.emit()
}

func (w *worker) reassemble(in *port) {
	v := &w.verdict
	whole := w.pieces.add(in, &v.Header, v.Payload, w.arrival.Now)
	if whole == nil {
		return
	}
	passedOn := len(v.Wrapped) > 0
	v.Reset()
	// The reassembler wants its buffer back before the next piece.
	borrowed := len(whole) > smallWhole || w.scratchUsed+len(whole) > len(w.scratch)
	if !borrowed {
		whole = append(w.keep(len(whole))[:0], whole...)
	}
	if refusal := w.table.Unwrap(w.plane.stations, &w.arrival, whole, v); !passedOn {
		v.Drop = refusal
	}
	if w.carryOut(in); borrowed {
		w.flush()
	}
}
