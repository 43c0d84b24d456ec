package cache

import (
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Miss says why a frame came to the daemon.
type Miss uint8

// The reasons, which docs/cache.md explains.
const (
	noMiss Miss = iota
	New
	Flooded
	Wrapped
	Reserved
	Watched
	Shaped
	Interface
	Exception
	Full
	Undelivered
	// Misses is the number of values.
	Misses
)

var missNames = [Misses]string{
	New: "new", Flooded: "flooded", Wrapped: "wrapped", Reserved: "reserved", Watched: "watched", Shaped: "shaped",
	Interface: "interface", Exception: "exception", Full: "full", Undelivered: "undelivered",
}

func (m Miss) String() string { return missNames[m] }

// missOf says what keeps a verdict from being repeated, whatever its ports.
func missOf(in *forward.Arrival, v *forward.Verdict) Miss {
	isFlood := v.Flooded || v.FromNeighbor && v.Header.Way == wire.WayFlood
	switch {
	case isFlood:
		return Flooded
	case v.Drop != forward.NoDrop || v.Notice != forward.NoNotice:
		return Undelivered
	case v.FromNeighbor && in.Alias == nil:
		return Wrapped
	case len(v.Bare)+len(v.Wrapped) != 1:
		return Flooded
	case len(v.Wrapped) > 0 && v.Header.Kind != wire.KindData: // only the signal that its station is unknown
		return Undelivered
	case v.Reserved && in.Alias == nil:
		return Reserved
	case v.Resolves:
		return Exception
	case v.Moved || v.Displaced:
		return New
	default:
		return noMiss
	}
}

// wayOut takes a verdict that has just one.
func wayOut(v *forward.Verdict) forward.PortID {
	if len(v.Bare) > 0 {
		return v.Bare[0]
	}
	return v.Wrapped[0]
}

// ports returns the two ends of a verdict that can be repeated.
func (c *Cache) ports(t *forward.Table, in *forward.Arrival, v *forward.Verdict) (from, to *Port, miss Miss) {
	if miss := missOf(in, v); miss != noMiss {
		return nil, nil, miss
	}
	out := wayOut(v)
	from = c.byID[in.Port].Load()
	to = c.byID[out].Load()
	switch {
	case t.Port(out).Shared:
		miss = Wrapped
	case from == nil || to == nil || !from.takesArriving.Load() || !to.takesLeaving.Load():
		miss = Interface
	case from.isCaptured.Load() || to.isCaptured.Load() || t.Port(in.Port).Mirrored || t.Port(out).Mirrored:
		miss = Watched
	case t.Port(out).Rate != 0:
		miss = Shaped
	}
	return from, to, miss
}
