package reservations

import "bridged/internal/config"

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
