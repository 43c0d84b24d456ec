package reservations

import (
	"fmt"
	"strings"

	"bridged/internal/api"
	"bridged/internal/base/bitrate"
	"bridged/internal/base/problem"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

// Describe lists the reservations that were made here, and what is booked on this bridge's links.
func (v *View) Describe() api.Reservations {
	doc := api.Reservations{Reservations: []api.Reservation{}, Links: []api.Bandwidth{}, PathChanges: map[string]uint64{}}
	for _, own := range v.owned {
		doc.Reservations = append(doc.Reservations, v.describeBooking(own))
	}
	for p := range v.wires.CorePorts {
		m := v.node.Link(*v.labels.Of(p))
		doc.Links = append(doc.Links, api.Bandwidth{
			Port:       p.Name(),
			Neighbor:   p.Link().Neighbor().Name,
			State:      m.Load.String(),
			Reservable: uint64(m.Reservable) * 1000,
			Free:       uint64(m.Free()) * 1000,
			Channels:   m.Booked,
		})
	}
	for cause := range reserve.Causes {
		doc.PathChanges[cause.String()] = v.pathChanges[cause]
	}
	return doc
}

// Degraded yields the ID and the trouble of each reservation that has found no path.
func (v *View) Degraded(yield func(int, error) bool) {
	for _, own := range v.owned {
		if own.isDegraded() && !yield(int(own.Number), v.trouble(own)) {
			return
		}
	}
}

func (b *booking) isDegraded() bool {
	return b.Current == nil && (b.Tried || b.Head == 0 || b.Tail == 0)
}

func (v *View) describeBooking(own *booking) api.Reservation {
	r := api.Reservation{
		ID:         int(own.Number),
		From:       own.flow.From,
		To:         own.flow.To,
		VLAN:       int(own.flow.VLAN),
		Rate:       uint64(own.spec.Rate),
		Configured: own.configured,
		Path:       []string{},
		Migrations: own.Changes[reserve.Forced] + own.Changes[reserve.Voluntary],
		Extensions: own.Changes[reserve.Extension],
	}
	if own.flow.PCP != wire.AnyPCP {
		r.PCP = new(int(own.flow.PCP))
	}
	switch {
	case own.Current != nil:
		r.State = api.Active
		r.Path = append(r.Path, v.island.NameOrID(own.Current.Head))
		for _, arc := range own.Current.Arcs {
			r.Path = append(r.Path, v.island.NameOrID(arc.To))
		}
	case own.isDegraded():
		r.State = api.Degraded
		r.Reason = v.trouble(own).Error()
	default:
		r.State = api.Pending
	}
	return r
}

// trouble says why a reservation has no path, and what to do.
func (v *View) trouble(own *booking) error {
	switch {
	case own.Head == 0:
		return problem.Errorf("%v is not known on this bridge", own.flow.From).Cure("have it send a frame, and check the VLAN")
	case own.Tail == 0:
		return problem.Errorf("%v is not known here", own.flow.To).Cure("have it send a broadcast, such as an ARP request, and check the VLAN")
	case len(own.Refusals) == 0:
		return problem.Errorf("no path answers").Cure("check bridged show topology")
	}
	var links []string
	for _, refusal := range own.Refusals {
		links = append(links, fmt.Sprintf("%s has %v free", v.arcName(refusal.Arc), bitrate.Rate(refusal.Free)*1000))
	}
	return problem.Errorf("no path has room for %v: %s", own.spec.Rate, strings.Join(links, ", ")).Cure("ask for less, delete a reservation, or raise reservable")
}

func (v *View) arcName(arc reserve.Arc) string {
	name := fmt.Sprintf("%s -> %s", v.island.NameOrID(arc.From), v.island.NameOrID(arc.To))
	g := v.routes.Graph()
	from, _ := g.Index(arc.From)
	for i, l := range g.Links {
		if end := g.End(i, from); (l.A == from || l.B == from) && end.Label == arc.Label {
			return fmt.Sprintf("%s (%s)", name, end.PortName)
		}
	}
	return name
}
