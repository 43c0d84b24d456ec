package reassembly

import (
	"testing"

	"bridged/dataplane/internal/tally"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// rig adds pieces of one byte, of which two make a frame.
type rig struct {
	Buffer
	in tally.Port
}

func (r *rig) piece(from uint16, id, offset uint32, pcp ether.PCP) []byte {
	header := wire.Header{SourcePort: from, Class: ether.MakeTCI(pcp, 0), Piece: wire.Piece{ID: id, Offset: offset, Total: 2}}
	return r.Add(&r.in, &header, []byte{byte(offset)}, false, 0)
}

func TestReassemblyIsBoundedAndPrefersUrgentFrames(t *testing.T) {
	var r rig
	r.piece(0, 0, 0, 6)
	for id := range uint32(1000) {
		r.piece(0, id+1, 0, 0)
	}
	if len(r.partials) != maxPartials || r.piece(0, 0, 1, 6) == nil {
		t.Errorf("%d frames wait, or the urgent one was lost", len(r.partials))
	}
	r.Expire(mono.Time(Timeout))
	if lost := r.in.Dropped(forward.PieceLost); !r.IsEmpty() || lost != 1000 {
		t.Errorf("%d drops were counted", lost)
	}
}

func TestAnOriginThatFillsTheReassemblyGivesWayWhateverItsPriority(t *testing.T) {
	var r rig
	for id := range uint32(1000) {
		r.piece(1, id, 0, 7)
		if id == 500 {
			r.piece(2, 5000, 0, 1)
		}
	}
	if r.piece(2, 5000, 1, 1) == nil {
		t.Error("the other origin's frame was lost")
	}
}

func TestPiecesOfTwoOriginsWithOneIDStayApart(t *testing.T) {
	var r rig
	r.piece(1, 7, 0, 0)
	if r.piece(2, 7, 1, 0) != nil || r.in.Dropped(forward.PieceLost) != 1 {
		t.Error("a piece without a start was taken, or not counted")
	}
	if whole := r.piece(1, 7, 1, 0); string(whole) != "\x00\x01" {
		t.Errorf("the frame is %x", whole)
	}
}
