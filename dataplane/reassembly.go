package dataplane

import (
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

const (
	// maxPartials bounds a worker's reassembly at 8 MiB.
	maxPartials = 128
	// pieceTimeout is how long a frame may wait for its next piece.
	pieceTimeout = 500 * time.Millisecond
)

// partial is a frame of which the first pieces have arrived.
type partial struct {
	in        *port
	origin    forward.Origin
	id, total uint32
	rank      netdev.Band
	lastPiece mono.Time
	bytes     []byte
	// holdsBack is set if the pieces do not go on by themselves.
	holdsBack bool
}

// reassembler joins pieces. They take one path and one queue, so they arrive in
// order, and a gap means that the frame is lost.
type reassembler struct {
	// partials is oldest first. Past its length lie spent ones, for their buffers.
	partials []partial
}

func (r *reassembler) waiting() bool { return len(r.partials) > 0 }

// find returns the position of a piece's frame, or -1.
func (r *reassembler) find(in *port, header *wire.Header) int {
	for i := len(r.partials) - 1; i >= 0; i-- {
		if p := &r.partials[i]; p.id == header.Piece.ID && p.origin == forward.OriginOf(header) && p.in == in {
			return i
		}
	}
	return -1
}

// holdsBack reports whether the earlier pieces of a frame have stayed here.
func (r *reassembler) holdsBack(in *port, header *wire.Header) bool {
	i := r.find(in, header)
	return i >= 0 && r.partials[i].holdsBack
}

// add takes a piece. If that completes a frame it returns it, valid until the next call.
func (r *reassembler) add(in *port, header *wire.Header, payload []byte, holdsBack bool, now mono.Time) []byte {
	piece := header.Piece
	i := r.find(in, header)
	if i >= 0 && (piece.Total != r.partials[i].total || int(piece.Offset) != len(r.partials[i].bytes)) {
		r.giveUp(i)
		i = -1
	}
	if i < 0 && piece.Offset == 0 {
		rank := netdev.BandOf(header.Class.PCP())
		if header.Way == wire.WayReserved {
			rank = netdev.ReservedBand
		}
		i = r.begin(partial{in: in, origin: forward.OriginOf(header), id: piece.ID, total: piece.Total, rank: rank, holdsBack: holdsBack}, now)
	}
	if i < 0 {
		in.drop(forward.PieceLost, 1)
		return nil
	}
	p := &r.partials[i]
	if p.bytes, p.lastPiece = append(p.bytes, payload...), now; len(p.bytes) < int(p.total) {
		return nil
	}
	whole := p.bytes
	r.remove(i)
	return whole
}

// begin returns the position of a new frame, or -1 if there is no room.
func (r *reassembler) begin(p partial, now mono.Time) int {
	if r.expire(now); len(r.partials) == maxPartials {
		victim := r.victimFor(&p)
		if victim < 0 {
			return -1
		}
		r.giveUp(victim)
	}
	i := len(r.partials)
	r.partials = slices.Grow(r.partials, 1)[:i+1]
	if p.bytes = r.partials[i].bytes[:0]; p.bytes == nil {
		p.bytes = make([]byte, 0, wire.MaxFrame)
	}
	r.partials[i] = p
	return i
}

// victimFor picks the oldest frame of the lowest priority, unless that is higher than the new one's.
// An origin with more than half of the frames gives way to any other, whatever its priority.
func (r *reassembler) victimFor(p *partial) int {
	hog, hasHog := r.majority()
	victim := -1
	for i := range r.partials {
		isCandidate := !hasHog || r.partials[i].origin == hog
		if isCandidate && (victim < 0 || r.partials[i].rank > r.partials[victim].rank) {
			victim = i
		}
	}
	if r.partials[victim].rank < p.rank && (!hasHog || hog == p.origin) {
		return -1
	}
	return victim
}

// majority is Boyer and Moore's vote.
func (r *reassembler) majority() (leader forward.Origin, found bool) {
	lead, votes := 0, 0
	for i := range r.partials {
		if lead == 0 {
			leader = r.partials[i].origin
		}
		if r.partials[i].origin == leader {
			lead++
		} else {
			lead--
		}
	}
	for i := range r.partials {
		if r.partials[i].origin == leader {
			votes++
		}
	}
	return leader, 2*votes > len(r.partials)
}

func (r *reassembler) expire(now mono.Time) {
	for i := len(r.partials) - 1; i >= 0; i-- {
		if now.Sub(r.partials[i].lastPiece) >= pieceTimeout {
			r.giveUp(i)
		}
	}
}

func (r *reassembler) giveUp(i int) {
	r.partials[i].in.drop(forward.PieceLost, 1)
	r.remove(i)
}

func (r *reassembler) remove(i int) {
	buffer, last := r.partials[i].bytes, len(r.partials)-1
	copy(r.partials[i:], r.partials[i+1:])
	r.partials[last] = partial{bytes: buffer}
	r.partials = r.partials[:last]
}
