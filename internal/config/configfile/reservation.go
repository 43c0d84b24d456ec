package configfile

import (
	"fmt"
	"maps"
	"slices"

	"bridged/internal/base/bitrate"
	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

var reservationKeys = keys[config.Reservation]{
	"from": func(r *config.Reservation, v value) error { return setStation(&r.From, v) },
	"to":   func(r *config.Reservation, v value) error { return setStation(&r.To, v) },
	"pcp":  func(r *config.Reservation, v value) error { return setInteger(&r.PCP, v, 0, ether.Priorities-1) },
	"vlan": func(r *config.Reservation, v value) error { return setInteger(&r.VLAN, v, 1, int64(ether.MaxVLAN)) },
	"rate": func(r *config.Reservation, v value) (err error) {
		r.Rate, err = bitrate.Parse(v.text)
		return err
	},
}

var errSameStation = problem.Errorf("from and to are the same station").Cure("name two")

func (p *parser) readReservation(s *section) error {
	r := config.Reservation{Flow: wire.Flow{PCP: wire.AnyPCP}}
	switch err := apply(s, reservationKeys, &r, "from", "to", "rate"); {
	case err != nil:
		return err
	case r.From == r.To:
		return atLine(s.line, fmt.Errorf("reservation: %w", errSameStation))
	case slices.ContainsFunc(p.Reservations, func(other config.Reservation) bool { return other.Flow == r.Flow }):
		return atLine(s.line, problem.Errorf("reservation: an earlier one is for the same frames").Cure("keep one, or give each its own pcp"))
	case len(p.Reservations) == wire.MaxReservations:
		return atLine(s.line, problem.Errorf("reservation: there are more than %d", wire.MaxReservations).Cure("remove some"))
	}
	p.Reservations = append(p.Reservations, r)
	p.Origins.ReservationLines = append(p.Origins.ReservationLines, s.line)
	return nil
}

// ParseReservation takes the flags of "reserve add", which have the names of the keys.
func ParseReservation(flags map[string]string) (config.Reservation, error) {
	r := config.Reservation{Flow: wire.Flow{PCP: wire.AnyPCP}}
	for _, key := range slices.Sorted(maps.Keys(reservationKeys)) {
		text, isSet := flags[key]
		if !isSet && key != "pcp" && key != "vlan" {
			return r, problem.Errorf("--%s is missing", key).Cure("a reservation needs --from, --to and --rate")
		}
		if !isSet {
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
