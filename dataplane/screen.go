package dataplane

import (
	"sync/atomic"
	"time"

	"bridged/dataplane/internal/overload"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// The decision knows only a frame and the table. Screening drops frames for what came before them.

const (
	// maxFloodWait is how long a flood may lie unread. Meanwhile the tree may have sent it another way.
	maxFloodWait = 500 * time.Millisecond
	// One copy of a frame costs as much as a small frame for each copyBytes, or for each segment below tinySegment.
	copyBytes   = 4096
	tinySegment = 512
	// cutFrames is how many a worker remembers. The queues before it mingle the pieces of different sources.
	cutFrames = 128
)

// cutFrame is a frame whose first piece has been screened, so that the others share its fate.
type cutFrame struct {
	ingress ether.Addr
	id      uint32
	reason  forward.Reason
}

// screen may turn the verdict into a drop. Its notices stand, unless the frame has been here before.
func (w *worker) screen(in *port, entry *forward.Port) {
	v := &w.verdict
	reason := w.screenWhole(in, entry)
	if reason == forward.NoDrop {
		return
	}
	if reason == forward.Duplicate {
		v.Notice = forward.NoNotice
	}
	v.Drop = reason
	v.Bare = v.Bare[:0]
	v.Wrapped = v.Wrapped[:0]
	v.Reassemble = false
}

func (w *worker) hasPiece() bool {
	return w.verdict.FromNeighbor && w.verdict.Header.Flags&wire.FlagPiece != 0
}

// screenWhole lets a frame's first piece speak for all.
func (w *worker) screenWhole(in *port, entry *forward.Port) forward.Reason {
	if !w.hasPiece() {
		return w.refusal(in, entry)
	}
	h := &w.verdict.Header
	known := &w.screened[h.Piece.ID%cutFrames]
	if h.Piece.Offset == 0 {
		*known = cutFrame{ingress: h.Ingress, id: h.Piece.ID, reason: w.refusal(in, entry)}
	}
	if known.ingress != h.Ingress || known.id != h.Piece.ID {
		return forward.NoDrop
	}
	return known.reason
}

func (w *worker) refusal(in *port, entry *forward.Port) forward.Reason {
	v := &w.verdict
	isRelayed := v.FromNeighbor && v.Header.Kind == wire.KindData && v.Header.Way == wire.WayFlood
	switch {
	case !v.Flooded && !isRelayed:
		if v.FromNeighbor && v.Header.Kind.CarriesFrame() && w.sheds(in, false) {
			return forward.RingFull
		}
	case w.isStale():
		return forward.FloodStale
	case v.Flooded && entry.FloodLimit > 0 && !in.mayFlood(&w.arrival, v, entry.FloodLimit):
		return forward.FloodLimit
	case w.sheds(in, true):
		return forward.FloodShed
	case isRelayed && !w.plane.floods.Admit(&v.Header, v.Payload, v.Link, w.arrival.Now):
		return forward.Duplicate
	case v.Flooded && len(v.Wrapped) > 0 && ether.Destination(v.Frame) == ether.Broadcast:
		w.serial++
		v.Header.SetSerial(w.serial)
	}
	return forward.NoDrop
}

// isStale looks at the frame's own age, once the oldest of its batch is too old.
func (w *worker) isStale() bool {
	return w.arrival.Waited > maxFloodWait && time.Since(w.serving.ring.latestStamp()) > maxFloodWait
}

func (w *worker) sheds(in *port, isFlood bool) bool {
	if w.serving == nil || w.serving.shedder.IsCalm() {
		return false
	}
	v := &w.verdict
	frame := overload.Frame{Origin: w.table.SourceOf(&w.arrival, v).Origin, Cost: w.wholeCost(isFlood), IsFlood: isFlood}
	sheds, isLoudest := w.serving.shedder.Judge(frame)
	if !sheds || v.Reserved || v.Notice == forward.NoticeLoopProbe || v.Flooded && in.mayFindLoops(&w.arrival, v) {
		return false
	}
	if isFlood && w.serving.shedder.Spares(frame) {
		return false
	}
	if isLoudest {
		in.loudest.note(frame.Origin, w.hostsFrame())
	}
	return true
}

func (w *worker) hostsFrame() []byte {
	if v := &w.verdict; len(v.Bare) == 0 {
		return v.Payload
	}
	return w.verdict.Frame
}

// cost is the work of carrying out the verdict, in copies of a small frame.
func (w *worker) cost() int {
	v := &w.verdict
	size, offload := len(w.hostsFrame()), &v.Offload
	if len(v.Bare) == 0 {
		offload = &v.Header.Offload
	}
	each := 1 + size/copyBytes
	if offload.SegmentSize > 0 && offload.SegmentSize < tinySegment {
		each += size / int(offload.SegmentSize)
	}
	return each * (len(v.Bare) + len(v.Wrapped))
}

// wholeCost is cost, but for a first piece that of all pieces and of the frame that they make.
func (w *worker) wholeCost(isFlood bool) int {
	if !w.hasPiece() {
		return w.cost()
	}
	v := &w.verdict
	size := int(v.Header.Piece.Total)
	pieces := 1 + (size-1)/len(v.Payload)
	cost := pieces * max(w.cost(), 1)
	if v.Reassemble && isFlood {
		cost += len(w.table.BarePorts) * (1 + size/copyBytes)
	}
	return cost
}

// loudest is the source whose frames a port has last shed.
type loudest struct{ origin, station atomic.Uint64 }

func (l *loudest) note(origin forward.Origin, frame []byte) {
	l.origin.Store(uint64(origin))
	if len(frame) >= ether.HeaderLen {
		l.station.Store(uint64(ether.Source(frame)))
	}
}

// Loudest says where the frames came from that a port has last shed, and gives the sender's address in one of them.
func (p *Plane) Loudest(id forward.PortID) (forward.Origin, ether.Addr) {
	of := p.ports[id].Load()
	if of == nil {
		return 0, 0
	}
	return forward.Origin(of.loudest.origin.Load()), ether.Addr(of.loudest.station.Load())
}
