package reservations

import (
	"cmp"
	"fmt"
	"slices"

	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

// booking is a reservation that was made here.
type booking struct {
	*reserve.Reservation
	spec       config.Reservation
	flow       wire.Flow
	configured bool
	// told is the path that the source's bridge was last told to use, and when.
	told   *reserve.Path
	toldAt mono.Time
}

func (r *Part) idOf(own *booking) wire.ReservationID {
	return wire.ReservationID{Home: r.facts.ID, Number: own.Number}
}

func (r *Part) book(spec config.Reservation) (*booking, error) {
	if i := slices.IndexFunc(r.owned, func(own *booking) bool { return own.spec.Flow == spec.Flow }); i >= 0 {
		return nil, fmt.Errorf("reservation %d is for the same frames; delete it first, or give another --pcp", r.owned[i].Number)
	}
	added := r.node.Add(uint32((spec.Rate + 999) / 1000))
	if added == nil {
		return nil, fmt.Errorf("this bridge has %d reservations, the most that it can; delete some", wire.MaxReservations)
	}
	own := &booking{Reservation: added, spec: spec, flow: spec.Flow}
	r.owned = append(r.owned, own)
	return own, nil
}

func (r *Part) unbook(own *booking) {
	r.node.Delete(own.Reservation)
	r.owned = slices.DeleteFunc(r.owned, func(other *booking) bool { return other == own })
	delete(r.uses, r.idOf(own))
}

// Configure makes the reservations of the settings, and leaves alone those that have not changed.
func (r *Part) Configure() {
	wanted := r.facts.Settings.Reservations
	for _, own := range slices.Clone(r.owned) {
		i := slices.IndexFunc(wanted, func(spec config.Reservation) bool { return spec.Flow == own.spec.Flow })
		switch {
		case i >= 0 && wanted[i] == own.spec:
			own.configured = true
		case i >= 0 || own.configured:
			r.unbook(own)
		}
	}
	for _, spec := range wanted {
		own, err := r.book(spec)
		if err == nil { // or it is there already
			own.configured = true
		}
	}
}

// Reserve starts a reservation and returns its ID.
func (r *Part) Reserve(spec config.Reservation) (int, error) {
	own, err := r.book(spec)
	if err != nil {
		return 0, err
	}
	r.locate(own)
	switch head, _ := r.stations.BridgeOf(own.flow.VLAN, spec.From); {
	case head != 0 && head != r.facts.ID:
		err = fmt.Errorf("%v is at the bridge %s; give the command there", spec.From, r.island.Name(head))
	case head == 0 || own.Tail == 0:
		err = r.trouble(own)
	default:
		return int(own.Number), nil
	}
	r.unbook(own)
	return 0, err
}

// Unreserve deletes a reservation.
func (r *Part) Unreserve(id int) error {
	i := slices.IndexFunc(r.owned, func(own *booking) bool { return int(own.Number) == id })
	if i < 0 {
		return fmt.Errorf("this bridge has no reservation %d; see bridged reserve list", id)
	}
	if r.owned[i].configured {
		return fmt.Errorf("reservation %d comes from the settings; remove it there and run bridged reload", id)
	}
	r.unbook(r.owned[i])
	return nil
}

// locate keeps a station's last known bridge, since one that only listens ages out.
func (r *Part) locate(own *booking) {
	if own.Head == 0 && own.spec.VLAN == 0 && r.facts.Now >= own.toldAt {
		own.toldAt = r.facts.Now.Add(r.config.Refresh) // the search is slow
		if entries := r.stations.Whereabouts(own.flow.From); len(entries) > 0 {
			own.flow.VLAN = ether.VLAN(entries[0].Key.VLAN())
		}
	}
	head, _ := r.stations.BridgeOf(own.flow.VLAN, own.flow.From)
	tail, _ := r.stations.BridgeOf(own.flow.VLAN, own.flow.To)
	if own.Head == 0 && head != r.facts.ID {
		head = 0 // it starts only at its source's bridge
	}
	r.node.Locate(own.Reservation, cmp.Or(head, own.Head), cmp.Or(tail, own.Tail))
}

// Commanded is a reservation that a command has made.
type Commanded struct {
	ID   int
	Spec config.Reservation
}

// Commanded lists those that the settings would not make again.
func (r *Part) Commanded() (list []Commanded) {
	for _, own := range r.owned {
		if !own.configured {
			list = append(list, Commanded{ID: int(own.Number), Spec: own.spec})
		}
	}
	return list
}

// Restore makes those of the last daemon again, under their IDs, by which scripts delete them.
// It comes before the first Run. Their stations need not be known yet, and the settings win over them.
func (r *Part) Restore(list []Commanded) {
	for _, commanded := range list {
		if own, err := r.book(commanded.Spec); err == nil {
			r.node.Renumber(own.Reservation, uint16(commanded.ID))
		}
	}
}
