package worker

import (
	"sync/atomic"
	"time"

	"bridged/dataplane/internal/carrier"
	"bridged/dataplane/internal/overload"
	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/socket"
	"bridged/internal/base/mono"
	"bridged/internal/cache/kernel"
)

// longestWait bounds what a ring's stamps say, which are of the wall clock.
const longestWait = time.Second

// Kind says where a source's frames come from.
type Kind uint8

const (
	// Socket is a packet socket on a NIC.
	Socket Kind = iota
	// Finisher is the TAP device in which the kernel finishes some of a NIC's frames.
	Finisher
	// Local is the TAP device of the box's own stack.
	Local
)

// Source is one stream of a port's arriving frames. One worker reads it.
type Source struct {
	*socket.Reader
	port   *pipeline.Port
	kind   Kind
	worker *worker
	// OnBatch, if it is set before a worker gets the source, is called on that worker after each batch.
	OnBatch func(frames int, now mono.Time)
	// hadFullBatch shows that the worker was behind, as it must be before the source overflows.
	hadFullBatch atomic.Bool

	// The rest is the worker's. follows is set while the source takes over from another.
	follows *Source
	shedder overload.Shedder
	hold    carrier.Hold
	// behindSince is when the present run of full batches began, or zero.
	behindSince mono.Time
	busyAt      mono.Time
	isBroken    bool
}

// NewSource returns one that no worker reads yet.
func NewSource(port *pipeline.Port, kind Kind, reader *socket.Reader) *Source {
	return &Source{Reader: reader, port: port, kind: kind}
}

// TakeFullBatch reports whether the worker has read a full batch since the last call.
func (s *Source) TakeFullBatch() bool { return s.hadFullBatch.Swap(false) }

// IsBacklogged reports whether a ring holds a full batch, or has held one since TakeFullBatch.
func (s *Source) IsBacklogged() (is bool) {
	if s.hadFullBatch.Load() {
		return true
	}
	s.worker.do(func() { is = s.Ready() == socket.BatchSize || s.hadFullBatch.Load() })
	return is
}

// Follow has all frames of another source of the same worker go before any of this one's.
func (s *Source) Follow(former *Source) { s.worker.do(func() { s.follows = former }) }

// StopFollowing ends that. If the former gets no more frames, it is emptied first.
func (s *Source) StopFollowing(isFormerShut bool) {
	s.worker.do(func() {
		if isFormerShut {
			s.worker.catchUp(s)
		}
		s.follows = nil
	})
}

// begin judges how far the worker is behind. Without a ring it goes by how long the source has not been empty.
func (s *Source) begin(costs *overload.Ledger, ready int, now mono.Time) pipeline.Batch {
	waited := min(max(s.FirstWaited(), 0), longestWait)
	behind := waited
	if !s.HasRing() && s.behindSince != 0 {
		behind = now.Sub(s.behindSince)
	}
	level := overload.LevelOf(behind, func(eighths uint32) bool { return ready == socket.BatchSize && s.IsFilled(eighths) })
	s.shedder.Begin(costs, level, now)
	return pipeline.Batch{Port: s.port, Now: now, Waited: waited, Reader: s.Reader, Shedder: &s.shedder}
}

func (s *Source) followBacklog(taken batch, now mono.Time) {
	if !taken.isFull() {
		s.behindSince = 0
	} else if s.behindSince == 0 {
		s.behindSince = now
	}
}

// count follows a batch that had frames.
func (s *Source) count(taken batch, now mono.Time) {
	s.busyAt = now
	s.port.Counters.Received.Add(taken.frames, taken.bytes)
	if s.kind == Finisher {
		s.port.Finished.Add(uint64(taken.frames))
	}
	if taken.isFull() {
		s.hadFullBatch.Store(true)
	}
	if s.OnBatch != nil {
		s.OnBatch(taken.frames, now)
	}
}

// tapMark is taken before a batch.
func (s *Source) tapMark() kernel.TapMark {
	if record := s.port.CacheRecord(); record != nil && s.kind != Socket {
		return record.TapMark()
	}
	return 0
}

// tellCache follows a batch, so that a new entry knows when its hits can overtake no frame.
func (s *Source) tellCache(frames int, mark kernel.TapMark) {
	switch record := s.port.CacheRecord(); {
	case record == nil:
	case s.kind == Socket:
		record.Served(frames)
	case frames == 0:
		record.TapIsEmpty(mark)
	}
}
