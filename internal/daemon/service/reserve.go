package service

import (
	"errors"
	"slices"
	"time"

	"bridged/control"
	"bridged/internal/api"
	"bridged/internal/config/configfile"
)

// reserve waits for the outcome, which the protocol's own timeouts bound. A refused reservation is not kept.
func (s *Service) reserve(request api.ReserveRequest) (made api.Reservation, err error) {
	spec, err := configfile.ParseReservation(request)
	if err != nil {
		return made, err
	}
	defer s.Reservations.Store(s.Control)
	id, err := ask(s.Control, func(b *control.Bridge) (int, error) { return b.Reservations.Reserve(spec) })
	for made.State = api.Pending; err == nil && made.State == api.Pending; time.Sleep(time.Millisecond) {
		made, err = ask(s.Control, func(b *control.Bridge) (api.Reservation, error) { return outcome(b, id) })
	}
	return made, err
}

func (s *Service) unreserve(request api.ReservationID) (api.ReservationID, error) {
	defer s.Reservations.Store(s.Control)
	return ask(s.Control, func(b *control.Bridge) (api.ReservationID, error) {
		return request, b.Reservations.Unreserve(request.ID)
	})
}

func outcome(b *control.Bridge, id int) (api.Reservation, error) {
	all := b.Reservations.Describe().Reservations
	switch i := slices.IndexFunc(all, func(r api.Reservation) bool { return r.ID == id }); {
	case i < 0:
		return api.Reservation{}, errors.New("the reservation was deleted before it was set up")
	case all[i].State == api.Degraded:
		return all[i], errors.Join(errors.New(all[i].Reason), b.Reservations.Unreserve(id))
	default:
		return all[i], nil
	}
}
