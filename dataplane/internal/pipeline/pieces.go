package pipeline

import "bridged/internal/base/mono"

// smallWhole is the largest reassembled frame that is worth a copy, to stay in its batch.
const smallWhole = 4096

// joinsOnTheWay takes a verdict that passes a piece on. It reports whether the frame can go on aliased instead, once it is whole again.
func (p *Pipeline) joinsOnTheWay() bool {
	if header := &p.verdict.Header; header.Piece.Offset > 0 {
		return p.pieces.HoldsBack(&p.port.Counters, header)
	}
	return p.Emitter.WouldAlias(p.table, &p.arrival, &p.verdict)
}

// join takes the verdict's piece. Once its frame is whole, it passes that on if it has held the pieces back, and else delivers it to this bridge's own ports.
func (p *Pipeline) join(holdsBack bool) {
	v := &p.verdict
	whole := p.pieces.Add(&p.port.Counters, &v.Header, v.Payload, holdsBack, p.arrival.Now)
	if whole == nil {
		return
	}
	isBorrowed := len(whole) > smallWhole || !p.scratch.Fits(len(whole))
	if !isBorrowed {
		whole = p.scratch.Copy(whole)
	}
	if holdsBack {
		p.table.Join(p.shared.Stations, &p.arrival, whole, v)
	} else {
		wasPassedOn := len(v.Wrapped) > 0
		v.Reset()
		if refusal := p.table.Unwrap(p.shared.Stations, &p.arrival, whole, v); !wasPassedOn {
			v.Drop = refusal
		}
	}
	p.carryOut()
	if isBorrowed {
		p.Flush() // before the next piece overwrites it
	}
}

// ExpirePieces gives up the frames whose next piece is overdue. It reports whether any was waiting, and so whether to call again.
func (p *Pipeline) ExpirePieces() bool {
	if p.pieces.IsEmpty() {
		return false
	}
	p.pieces.Expire(mono.Now())
	return true
}
