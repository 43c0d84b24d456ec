package roam

import "bridged/internal/forward"

// frameOverhead keeps a flood of tiny frames within the limits too.
const frameOverhead = 128

// usage counts held bytes, in all and by the port at which their frames entered the island.
type usage struct {
	bytes    int
	byOrigin map[forward.Origin]int
}

func weigh(frame *forward.Event) (origin forward.Origin, bytes int) {
	return forward.OriginOf(&frame.Header), len(frame.Bytes) + frameOverhead
}

func (u *usage) add(origin forward.Origin, bytes int) {
	if u.byOrigin == nil {
		u.byOrigin = map[forward.Origin]int{}
	}
	u.bytes += bytes
	u.byOrigin[origin] += bytes
	if u.byOrigin[origin] == 0 {
		delete(u.byOrigin, origin)
	}
}

// hog finds the origin that holds the most, if that is twice what another would hold with some bytes more.
func (u *usage) hog(other forward.Origin, bytes int) (hog forward.Origin, found bool) {
	most := 0
	for origin, held := range u.byOrigin {
		if held > most || held == most && origin < hog {
			hog, most = origin, held
		}
	}
	return hog, most >= 2*(u.byOrigin[other]+bytes)
}
