package reservations

import (
	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/routes"
	"bridged/control/internal/stations"
	"bridged/control/internal/wires"
	"bridged/internal/base/bitrate"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

// View is what the parts below may read.
type View struct {
	facts    *env.Facts
	wires    *wires.View
	island   *island.View
	routes   *routes.View
	stations *stations.View

	node   *reserve.Node
	labels wires.Store[wire.Label]
	owned  []*booking
	uses   map[wire.ReservationID]*use
	// pathChanges counts the paths of all reservations, deleted ones too.
	pathChanges [reserve.Causes]uint64
}

// Load is what the link state is to say of a core link.
func (v *View) Load(p *wires.Port) routes.Load {
	label := *v.labels.Of(p)
	return routes.Load{Label: label, State: v.node.Link(label).Load}
}

// Booked yields each core port, and the channels that are booked on its link.
func (v *View) Booked(yield func(p *wires.Port, channels int) bool) {
	for p := range v.wires.CorePorts {
		if !yield(p, v.node.Link(*v.labels.Of(p)).Booked) {
			return
		}
	}
}

// Paths returns the reserved paths that pass this bridge, by tag, and the streams that start here.
func (v *View) Paths() (map[uint32]forward.Mapping, map[wire.Flow]*forward.Stream) {
	hops := v.node.Hops()
	if len(hops) == 0 && len(v.uses) == 0 {
		return nil, nil
	}
	mappings := v.mappings(hops)
	return mappings, v.streams(mappings)
}

func (v *View) mappings(hops []*reserve.Hop) map[uint32]forward.Mapping {
	ports := map[wire.Label]forward.PortID{}
	for p := range v.wires.CorePorts {
		ports[*v.labels.Of(p)] = p.ID()
	}
	mappings := map[uint32]forward.Mapping{}
	for _, h := range hops {
		if h.Carries() {
			mappings[h.Tag] = forward.Mapping{Hop: forward.Hop{Port: ports[h.Out], Hops: h.Remaining}, Tag: h.NextTag}
		}
	}
	return mappings
}

func (v *View) streams(mappings map[uint32]forward.Mapping) map[wire.Flow]*forward.Stream {
	streams := map[wire.Flow]*forward.Stream{}
	for id, u := range v.uses {
		stream := &forward.Stream{Egress: u.Tail, Rate: bitrate.Rate(u.Rate) * 1000, Meter: u.meter}
		first := v.node.Hop(wire.PathID{ReservationID: id, Generation: u.Generation}, u.Index)
		hasPath := first != nil && first.Carries()
		if hasPath {
			stream.Mapping = mappings[first.Tag]
		}
		if hasPath || u.Tail == v.facts.ID {
			streams[u.Flow] = stream
		}
	}
	return streams
}
