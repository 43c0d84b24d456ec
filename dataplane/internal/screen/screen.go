// Package screen drops frames for what came before them: floods that are stale, repeated or over their
// limit, and a loud sender's frames when a worker is behind. The decision knows only a frame and the table.
package screen

import (
	"math/rand/v2"
	"time"

	"bridged/dataplane/internal/overload"
	"bridged/dataplane/internal/repeats"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// maxFloodWait is how long a flood may lie unread. Meanwhile the tree may have sent it another way.
	maxFloodWait = 500 * time.Millisecond
	// cutFrames is how many a worker remembers. The queues before it mingle the pieces of different sources.
	cutFrames = 128
)

// Batch is where the frames in hand come from. Only Port is set for one that no worker has read.
type Batch struct {
	Port    *Port
	Shedder *overload.Shedder
	// Ring says how long ago the latest frame arrived. It is asked only if the batch's first has waited long.
	Ring interface{ LatestWaited() time.Duration }
}

// Screen belongs to one worker.
type Screen struct {
	batch Batch
	// relayed has the floods that have lately come by core links, to any worker.
	relayed *repeats.Memory
	// serial is that of the last broadcast that entered the island here.
	serial uint32
	cut    [cutFrames]cutFrame
}

// cutFrame is a frame whose first piece has been screened, so that the others share its fate.
type cutFrame struct {
	ingress ether.Addr
	id      uint32
	reason  forward.Reason
}

// New takes the memory that all workers share.
func New(relayed *repeats.Memory) Screen { return Screen{relayed: relayed, serial: rand.Uint32()} }

// Begin comes before each batch.
func (s *Screen) Begin(batch Batch) { s.batch = batch }

// Check may turn a verdict into a drop. Its notices stand, unless the frame has been here before.
// A broadcast that enters the island gets the serial by which other members know it again.
func (s *Screen) Check(t *forward.Table, in *forward.Arrival, v *forward.Verdict) {
	var reason forward.Reason
	if hasPiece(v) {
		reason = s.pieceRefusal(t, in, v)
	} else {
		reason = s.refusal(t, in, v)
	}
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

func hasPiece(v *forward.Verdict) bool { return v.FromNeighbor && v.Header.Flags&wire.FlagPiece != 0 }

// pieceRefusal lets a frame's first piece speak for all.
func (s *Screen) pieceRefusal(t *forward.Table, in *forward.Arrival, v *forward.Verdict) forward.Reason {
	h := &v.Header
	known := &s.cut[h.Piece.ID%cutFrames]
	if h.Piece.Offset == 0 {
		*known = cutFrame{ingress: h.Ingress, id: h.Piece.ID, reason: s.refusal(t, in, v)}
	}
	if known.ingress != h.Ingress || known.id != h.Piece.ID {
		return forward.NoDrop
	}
	return known.reason
}

func (s *Screen) refusal(t *forward.Table, in *forward.Arrival, v *forward.Verdict) forward.Reason {
	isRelayed := v.FromNeighbor && v.Header.Kind == wire.KindData && v.Header.Way == wire.WayFlood
	switch {
	case !v.Flooded && !isRelayed:
		if v.FromNeighbor && v.Header.Kind.CarriesFrame() && s.sheds(t, in, v, false) {
			return forward.RingFull
		}
	case in.Waited > maxFloodWait && s.batch.Ring.LatestWaited() > maxFloodWait:
		return forward.FloodStale
	case v.Flooded && !s.batch.Port.mayFlood(in, v, t.Port(in.Port).FloodLimit):
		return forward.FloodLimit
	case s.sheds(t, in, v, true):
		return forward.FloodShed
	case isRelayed && !s.relayed.Admit(&v.Header, v.Payload, v.Link, in.Now):
		return forward.Duplicate
	case v.Flooded && len(v.Wrapped) > 0 && ether.Destination(v.Frame) == ether.Broadcast:
		s.serial++
		v.Header.SetSerial(s.serial)
	}
	return forward.NoDrop
}

func (s *Screen) sheds(t *forward.Table, in *forward.Arrival, v *forward.Verdict, isFlood bool) bool {
	shedder := s.batch.Shedder
	if shedder == nil || shedder.IsCalm() {
		return false
	}
	frame := overload.Frame{Origin: t.SourceOf(in, v).Origin, Cost: wholeCost(t, v, isFlood), IsFlood: isFlood}
	sheds, isLoudest := shedder.Judge(frame)
	if !sheds || v.Reserved || v.Notice == forward.NoticeLoopProbe || v.Flooded && s.batch.Port.mayFindLoops(in, v) {
		return false
	}
	if isFlood && shedder.Spares(frame) {
		return false
	}
	if isLoudest {
		s.batch.Port.noteLoudest(frame.Origin, hostsFrame(v))
	}
	return true
}
