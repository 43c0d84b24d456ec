// Package reassembly joins the pieces into which a frame was cut for a core link.
package reassembly

import (
	"slices"
	"time"

	"bridged/dataplane/internal/tally"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

const (
	// maxPartials bounds a worker's reassembly at 8 MiB.
	maxPartials = 128
	// Timeout is how long a frame may wait for its next piece.
	Timeout = 500 * time.Millisecond
)

// partial is a frame of which the first pieces have arrived.
type partial struct {
	// in stands for the port that they came by, and counts their loss.
	in        *tally.Port
	origin    forward.Origin
	id, total uint32
	rank      netdev.Band
	lastPiece mono.Time
	bytes     []byte
	// holdsBack is set if the pieces do not go on by themselves.
	holdsBack bool
}

// Buffer joins pieces for one worker. They take one path and one queue, so they arrive
// in order, and a gap means that the frame is lost. Its zero value is ready.
type Buffer struct {
	// partials is oldest first. Past its length lie spent ones, for their buffers.
	partials []partial
}

// IsEmpty reports that no frame waits for pieces.
func (b *Buffer) IsEmpty() bool { return len(b.partials) == 0 }

// find returns the position of a piece's frame, or -1.
func (b *Buffer) find(in *tally.Port, header *wire.Header) int {
	for i := len(b.partials) - 1; i >= 0; i-- {
		if p := &b.partials[i]; p.id == header.Piece.ID && p.origin == forward.OriginOf(header) && p.in == in {
			return i
		}
	}
	return -1
}

// HoldsBack reports whether the earlier pieces of a frame have stayed here.
func (b *Buffer) HoldsBack(in *tally.Port, header *wire.Header) bool {
	i := b.find(in, header)
	return i >= 0 && b.partials[i].holdsBack
}

// Add takes a piece. If that completes a frame it returns it, valid until the next call.
func (b *Buffer) Add(in *tally.Port, header *wire.Header, payload []byte, holdsBack bool, now mono.Time) []byte {
	piece := header.Piece
	i := b.find(in, header)
	if i >= 0 && (piece.Total != b.partials[i].total || int(piece.Offset) != len(b.partials[i].bytes)) {
		b.giveUp(i)
		i = -1
	}
	if i < 0 && piece.Offset == 0 {
		rank := netdev.BandOf(header.Class.PCP())
		if header.Way == wire.WayReserved {
			rank = netdev.ReservedBand
		}
		i = b.begin(partial{in: in, origin: forward.OriginOf(header), id: piece.ID, total: piece.Total, rank: rank, holdsBack: holdsBack}, now)
	}
	if i < 0 {
		in.Drop(forward.PieceLost, 1)
		return nil
	}
	p := &b.partials[i]
	p.bytes = append(p.bytes, payload...)
	p.lastPiece = now
	if len(p.bytes) < int(p.total) {
		return nil
	}
	whole := p.bytes
	b.remove(i)
	return whole
}

// begin returns the position of a new frame, or -1 if there is no room.
func (b *Buffer) begin(p partial, now mono.Time) int {
	b.Expire(now)
	if len(b.partials) == maxPartials {
		victim := b.victimFor(&p)
		if victim < 0 {
			return -1
		}
		b.giveUp(victim)
	}
	i := len(b.partials)
	b.partials = slices.Grow(b.partials, 1)[:i+1]
	p.bytes = b.partials[i].bytes[:0]
	if p.bytes == nil {
		p.bytes = make([]byte, 0, wire.MaxFrame)
	}
	b.partials[i] = p
	return i
}

// victimFor picks the oldest frame of the lowest priority, unless that is higher than the new one's.
// An origin with more than half of the frames gives way to any other, whatever its priority.
func (b *Buffer) victimFor(p *partial) int {
	hog, hasHog := b.majority()
	victim := -1
	for i := range b.partials {
		isCandidate := !hasHog || b.partials[i].origin == hog
		if isCandidate && (victim < 0 || b.partials[i].rank > b.partials[victim].rank) {
			victim = i
		}
	}
	if b.partials[victim].rank < p.rank && (!hasHog || hog == p.origin) {
		return -1
	}
	return victim
}

// majority is Boyer and Moore's vote.
func (b *Buffer) majority() (leader forward.Origin, found bool) {
	lead, votes := 0, 0
	for i := range b.partials {
		if lead == 0 {
			leader = b.partials[i].origin
		}
		if b.partials[i].origin == leader {
			lead++
		} else {
			lead--
		}
	}
	for i := range b.partials {
		if b.partials[i].origin == leader {
			votes++
		}
	}
	return leader, 2*votes > len(b.partials)
}

// Expire gives up the frames whose next piece is overdue.
func (b *Buffer) Expire(now mono.Time) {
	for i := len(b.partials) - 1; i >= 0; i-- {
		if now.Sub(b.partials[i].lastPiece) >= Timeout {
			b.giveUp(i)
		}
	}
}

func (b *Buffer) giveUp(i int) {
	b.partials[i].in.Drop(forward.PieceLost, 1)
	b.remove(i)
}

func (b *Buffer) remove(i int) {
	buffer := b.partials[i].bytes
	last := len(b.partials) - 1
	copy(b.partials[i:], b.partials[i+1:])
	b.partials[last] = partial{bytes: buffer}
	b.partials = b.partials[:last]
}
