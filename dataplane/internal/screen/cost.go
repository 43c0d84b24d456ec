package screen

import "bridged/internal/forward"

// One copy of a frame costs as much as a small frame for each copyBytes, or for each segment below tinySegment.
const (
	copyBytes   = 4096
	tinySegment = 512
)

func hostsFrame(v *forward.Verdict) []byte {
	if len(v.Bare) == 0 {
		return v.Payload
	}
	return v.Frame
}

// Cost is the work of carrying out a verdict, in copies of a small frame.
func Cost(v *forward.Verdict) int {
	size := len(hostsFrame(v))
	offload := &v.Offload
	if len(v.Bare) == 0 {
		offload = &v.Header.Offload
	}
	each := 1 + size/copyBytes
	if offload.SegmentSize > 0 && offload.SegmentSize < tinySegment {
		each += size / int(offload.SegmentSize)
	}
	return each * (len(v.Bare) + len(v.Wrapped))
}

// wholeCost is Cost, but for a first piece that of all pieces and of the frame that they make.
func wholeCost(t *forward.Table, v *forward.Verdict, isFlood bool) int {
	if !hasPiece(v) {
		return Cost(v)
	}
	size := int(v.Header.Piece.Total)
	pieces := 1 + (size-1)/len(v.Payload)
	cost := pieces * max(Cost(v), 1)
	if v.Reassemble && isFlood {
		cost += len(t.BarePorts) * (1 + size/copyBytes)
	}
	return cost
}
