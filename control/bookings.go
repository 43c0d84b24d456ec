package control

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"bridged/internal/api"
	"bridged/internal/base/bitrate"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

func (b *Bridge) book(spec config.Reservation) (*booking, error) {
	r := &b.reserving
	if i := slices.IndexFunc(r.owned, func(own *booking) bool { return own.spec.Flow == spec.Flow }); i >= 0 {
		return nil, fmt.Errorf("reservation %d is for the same frames; delete it first, or give another --pcp", r.owned[i].Number)
	}
	added := r.node.Add(uint32((spec.Rate + 999) / 1000))
	if added == nil {
		return nil, fmt.Errorf("this bridge has %d reservations, the most that it can; delete some", wire.MaxReservations)
	}
	r.owned = append(r.owned, &booking{Reservation: added, spec: spec, flow: spec.Flow})
	return r.owned[len(r.owned)-1], nil
}

func (b *Bridge) unbook(own *booking) {
	r := &b.reserving
	r.node.Delete(own.Reservation)
	r.owned = slices.DeleteFunc(r.owned, func(other *booking) bool { return other == own })
	delete(r.uses, wire.ReservationID{Home: b.identity.ID, Number: own.Number})
}

// configureReservations makes those of the settings, and leaves alone the ones that have not changed.
func (b *Bridge) configureReservations() {
	wanted := b.settings.Reservations
	for _, own := range slices.Clone(b.reserving.owned) {
		i := slices.IndexFunc(wanted, func(spec config.Reservation) bool { return spec.Flow == own.spec.Flow })
		if i >= 0 && wanted[i] == own.spec {
			own.configured = true
		} else if i >= 0 || own.configured {
			b.unbook(own)
		}
	}
	for _, spec := range wanted {
		if own, err := b.book(spec); err == nil { // or it is there already
			own.configured = true
		}
	}
}

// Reserve starts a reservation and returns its ID. Reservation then gives the outcome.
func (b *Bridge) Reserve(spec config.Reservation) (int, error) {
	own, err := b.book(spec)
	if err != nil {
		return 0, err
	}
	b.locate(own)
	switch head, _ := b.bridgeOf(own.flow.VLAN, spec.From); {
	case head != 0 && head != b.identity.ID:
		err = fmt.Errorf("%v is at the bridge %s; give the command there", spec.From, b.memberName(head))
	case head == 0 || own.Tail == 0:
		err = errors.New(b.trouble(own))
	default:
		return int(own.Number), nil
	}
	b.unbook(own)
	return 0, err
}

// Unreserve deletes a reservation.
func (b *Bridge) Unreserve(id int) error {
	for _, own := range b.reserving.owned {
		if int(own.Number) == id && own.configured {
			return fmt.Errorf("reservation %d comes from the settings; remove it there and run bridged reload", id)
		} else if int(own.Number) == id {
			b.unbook(own)
			return nil
		}
	}
	return fmt.Errorf("this bridge has no reservation %d; see bridged reserve list", id)
}

// trouble says why a reservation has no path, and after a semicolon what to do.
func (b *Bridge) trouble(own *booking) string {
	switch {
	case own.Head == 0:
		return fmt.Sprintf("%v is not known on this bridge; have it send a frame, and check the VLAN", own.flow.From)
	case own.Tail == 0:
		return fmt.Sprintf("%v is not known in this island; have it send a broadcast, such as an ARP request, and check the VLAN", own.flow.To)
	case len(own.Refusals) == 0:
		return "no path answers; check bridged show topology"
	}
	var links []string
	for _, refusal := range own.Refusals {
		links = append(links, fmt.Sprintf("%s has %v free", b.arcName(refusal.Arc), bitrate.Rate(refusal.Free)*1000))
	}
	return fmt.Sprintf("no path has room for %v: %s; ask for less, delete a reservation, or raise reservable", own.spec.Rate, strings.Join(links, ", "))
}

func (b *Bridge) arcName(arc reserve.Arc) string {
	name, g := fmt.Sprintf("%s -> %s", b.nameOrID(arc.From), b.nameOrID(arc.To)), b.paths.graph
	from, _ := g.Index(arc.From)
	for i, l := range g.Links {
		if end := g.End(i, from); (l.A == from || l.B == from) && end.Label == arc.Label {
			return fmt.Sprintf("%s (%s)", name, end.PortName)
		}
	}
	return name
}

func (b *Bridge) nameOrID(id ether.Addr) string { return cmp.Or(b.memberName(id), id.String()) }

// Reservations lists those that were made here, and what is booked on this bridge's links.
func (b *Bridge) Reservations() api.Reservations {
	doc := api.Reservations{Reservations: []api.Reservation{}, Links: []api.Bandwidth{}, PathChanges: map[string]uint64{}}
	for _, own := range b.reserving.owned {
		doc.Reservations = append(doc.Reservations, b.describeBooking(own))
	}
	for p := range b.eachCorePort {
		m := b.reserving.node.Link(p.link.label)
		doc.Links = append(doc.Links, api.Bandwidth{
			Port: p.name(), Neighbor: p.link.peer.Name, State: m.Load.String(),
			Reservable: uint64(m.Reservable) * 1000, Free: uint64(m.Free()) * 1000, Channels: m.Booked,
		})
	}
	for cause := range reserve.Causes {
		doc.PathChanges[cause.String()] = b.reserving.changes[cause]
	}
	return doc
}

func (b *Bridge) describeBooking(own *booking) api.Reservation {
	r := api.Reservation{
		ID: int(own.Number), From: own.flow.From, To: own.flow.To, VLAN: int(own.flow.VLAN), Rate: uint64(own.spec.Rate),
		Configured: own.configured, State: api.Active, Path: []string{}, Migrations: own.Changes[reserve.Forced] + own.Changes[reserve.Voluntary],
		Extensions: own.Changes[reserve.Extension],
	}
	if own.flow.PCP != wire.AnyPCP {
		r.PCP = new(int(own.flow.PCP))
	}
	switch {
	case own.Current != nil:
		r.Path = append(r.Path, b.nameOrID(own.Current.Head))
		for _, arc := range own.Current.Arcs {
			r.Path = append(r.Path, b.nameOrID(arc.To))
		}
	case own.Tried || own.Head == 0 || own.Tail == 0:
		r.State, r.Reason = api.Degraded, b.trouble(own)
	default:
		r.State = api.Pending
	}
	return r
}

func (b *Bridge) reservationNotes() (notes []api.Note) {
	for _, own := range b.reserving.owned {
		if r := b.describeBooking(own); r.State == api.Degraded {
			problem, cure, _ := strings.Cut(r.Reason, "; ")
			notes = append(notes, api.Note{Problem: fmt.Sprintf("reservation %d is degraded, and its frames go unreserved: %s", r.ID, problem), Cure: cure})
		}
	}
	return notes
}
