package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

// Reservation is a guaranteed rate. With VLAN 0 it is for the VLAN in which its source is known.
type Reservation struct {
	wire.Flow
	Rate Rate
}

var reservationKeys = keys[Reservation]{
	"from": func(r *Reservation, v value) error { return setStation(&r.From, v) },
	"to":   func(r *Reservation, v value) error { return setStation(&r.To, v) },
	"pcp":  func(r *Reservation, v value) error { return setInteger(&r.PCP, v, 0, ether.Priorities-1) },
	"vlan": func(r *Reservation, v value) error { return setInteger(&r.VLAN, v, 1, int64(ether.MaxVLAN)) },
	"rate": func(r *Reservation, v value) (err error) {
		r.Rate, err = ParseRate(v.text)
		return err
	},
}

var errSameStation = errors.New("from and to are the same station; name two")

func (p *parser) readReservation(s *section) error {
	r := Reservation{Flow: wire.Flow{PCP: wire.AnyPCP}}
	switch err := apply(s, reservationKeys, &r, "from", "to", "rate"); {
	case err != nil:
		return err
	case r.From == r.To:
		return errorAt(s.line, "reservation: %w", errSameStation)
	case slices.ContainsFunc(p.Reservations, func(other Reservation) bool { return other.Flow == r.Flow }):
		return errorAt(s.line, "reservation: an earlier one is for the same frames; keep one, or give each its own pcp")
	case len(p.Reservations) == reserve.MaxReservations:
		return errorAt(s.line, "reservation: there are more than %d; remove some", reserve.MaxReservations)
	}
	p.Reservations = append(p.Reservations, r)
	return nil
}

// ParseReservation takes the flags of "reserve add", which have the names of the keys.
func ParseReservation(flags map[string]string) (Reservation, error) {
	r := Reservation{Flow: wire.Flow{PCP: wire.AnyPCP}}
	for _, key := range slices.Sorted(maps.Keys(reservationKeys)) {
		text, given := flags[key]
		if !given && key != "pcp" && key != "vlan" {
			return r, fmt.Errorf("--%s is missing; a reservation needs --from, --to and --rate", key)
		}
		if !given {
			continue
		}
		if err := reservationKeys[key](&r, textValue(text)); err != nil {
			return r, fmt.Errorf("--%s: %w", key, err)
		}
	}
	if r.From == r.To {
		return r, errSameStation
	}
	return r, nil
}
