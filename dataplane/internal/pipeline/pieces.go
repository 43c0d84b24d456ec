package pipeline

import "bridged/internal/base/mono"

// smallWhole is the largest reassembled frame that is worth a copy, to stay in its batch.
const smallWhole = 4096

// joinsOnTheWay takes a verdict that passes a piece on. It reports whether the frame can go on aliased instead, once it is whole again.
func (p *Pipeline) joinsOnTheWay() bool {
	if header := &p.verdict.Header; header.Piece.Offset > 0 {
		return p.pieces.HoldsBack(&p.port.Counters, header)
	}
	return p.emitter.WouldAlias(p.table, &p.arrival, &p.verdict)
}

// joinAndPassOn holds the verdict's piece back, and forwards its frame if that is now whole.
func (p *Pipeline) joinAndPassOn() {
	whole, isBorrowed := p.collect(true)
	if whole == nil {
		return
	}
	p.table.Join(p.shared.Stations, &p.arrival, whole, &p.verdict)
	p.carryOut()
	if isBorrowed {
		p.Flush()
	}
}

// joinAndDeliver takes a piece of a frame for this bridge's own ports, and sends the frame there if it is now whole.
func (p *Pipeline) joinAndDeliver() {
	whole, isBorrowed := p.collect(false)
	if whole == nil {
		return
	}
	v := &p.verdict
	wasPassedOn := len(v.Wrapped) > 0
	v.Reset()
	refusal := p.table.Unwrap(p.shared.Stations, &p.arrival, whole, v)
	if !wasPassedOn {
		v.Drop = refusal
	}
	p.carryOut()
	if isBorrowed {
		p.Flush()
	}
}

// collect takes the verdict's piece, and returns its frame if that is now whole. A borrowed one must be flushed before the next piece.
func (p *Pipeline) collect(holdsBack bool) (whole []byte, isBorrowed bool) {
	whole = p.pieces.Add(&p.port.Counters, &p.verdict.Header, p.verdict.Payload, holdsBack, p.arrival.Now)
	if whole == nil {
		return nil, false
	}
	if len(whole) <= smallWhole {
		if copied := p.scratch.Copy(whole); copied != nil {
			return copied, false
		}
	}
	return whole, true
}

// ExpirePieces gives up the frames whose next piece is overdue. It reports whether any was waiting, and so whether to call again.
func (p *Pipeline) ExpirePieces() bool {
	if p.pieces.IsEmpty() {
		return false
	}
	p.pieces.Expire(mono.Now())
	return true
}
