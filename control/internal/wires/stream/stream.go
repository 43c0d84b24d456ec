// Package stream delivers updates over one core link, in order and without
// loss. Acknowledgements ride on hellos, which also reveal a lost last update,
// so a quiet link carries no updates at all.
package stream

import (
	"time"

	"bridged/control/internal/env"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

// window is how many updates may be unacknowledged.
const window = 32

// Stream is one end. The zero value is ready, and it starts over with each adjacency.
type Stream struct {
	queue    [][]byte // update bodies after acked; the first inFlight have been sent
	inFlight int
	acked    uint32
	sent     uint32

	received, reported uint32
	missing            bool
	asked              bool
}

// Idle reports whether everything queued has been sent. Callers queue only
// then, which bounds the queue at a window and one set of changes.
func (s *Stream) Idle() bool { return s.inFlight == len(s.queue) }

// Queue adds changes for the neighbour.
func (s *Stream) Queue(records *wire.Records) {
	for _, chunk := range records.Chunks() {
		s.queue = append(s.queue, wire.UpdateBody(s.acked+uint32(len(s.queue))+1, chunk))
	}
}

// Due returns the update bodies to send now.
func (s *Stream) Due() [][]byte {
	due := s.queue[s.inFlight:min(len(s.queue), window)]
	s.inFlight += len(due)
	if last := s.acked + uint32(s.inFlight); after(last, s.sent) {
		s.sent = last
	}
	return due
}

// Accept reports whether an update is the next one, and so must be applied.
func (s *Stream) Accept(sequence uint32) bool {
	if sequence != s.received+1 {
		s.missing = s.missing || after(sequence, s.received)
		return false
	}
	s.received = sequence
	s.missing = false
	s.asked = false
	return true
}

// IsBroken reports whether the neighbour lacks what it has acknowledged, which cannot be sent again.
// That acknowledgement was then meant for the link before this one.
func (s *Stream) IsBroken(theirs wire.Stream) bool { return after(s.acked, theirs.Received) }

// Hear takes the neighbour's state from its hello.
func (s *Stream) Hear(theirs wire.Stream) {
	s.missing = s.missing || after(theirs.Sent, s.received)
	if after(theirs.Received, s.acked) && !after(theirs.Received, s.sent) {
		done := int(theirs.Received - s.acked)
		s.queue = s.queue[done:]
		s.inFlight = max(s.inFlight-done, 0)
		s.acked = theirs.Received
	}
	if theirs.Resend {
		s.inFlight = 0
	}
}

// WantsHello reports whether the neighbour should not wait for the periodic hello.
func (s *Stream) WantsHello() bool {
	return s.missing && !s.asked || s.received-s.reported >= window/2
}

// Tell returns the state for a hello that is about to be sent.
func (s *Stream) Tell() wire.Stream {
	s.reported = s.received
	s.asked = s.missing
	return wire.Stream{Sent: s.sent, Received: s.received, Resend: s.missing}
}

func after(a, b uint32) bool { return int32(a-b) > 0 }

// Backoff spaces the work that updates take: a pass over all members, however
// little has changed. The free turns cover all rounds of a cut in a small network,
// and the pauses rise slowly, so that they add little to the death of a large one's root.
func Backoff() mono.Backoff {
	return mono.Backoff{
		Free:     16,
		First:    time.Millisecond,
		Repeats:  7,
		Ceiling:  64 * time.Millisecond,
		Recovery: 10 * time.Millisecond,
	}
}

// Strain is what a box that is short of CPU adds to each pause. It is
// less than the lag, because news waits at every hop.
func Strain(facts *env.Facts) time.Duration { return facts.Lag / 4 }
