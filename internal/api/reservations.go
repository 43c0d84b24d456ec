package api

import "bridged/internal/frame/ether"

// ReservationState says whether a reservation holds.
type ReservationState string

// The states. The frames of a degraded reservation go on as ordinary ones.
const (
	Pending  ReservationState = "pending"
	Active   ReservationState = "active"
	Degraded ReservationState = "degraded"
)

// Reservation is a guaranteed rate from one station to another. Rates are in bits per second.
type Reservation struct {
	ID   int        `json:"id"`
	From ether.Addr `json:"from"`
	To   ether.Addr `json:"to"`
	VLAN int        `json:"vlan"`
	// PCP is null for frames of every priority.
	PCP        *int             `json:"pcp"`
	Rate       uint64           `json:"rate"`
	Configured bool             `json:"configured"`
	State      ReservationState `json:"state"`
	Reason     string           `json:"reason"`
	Path       []string         `json:"path"`
	Migrations int              `json:"migrations"`
	Extensions int              `json:"extensions"`
}

// Bandwidth is what is booked in the sending direction of a core link.
type Bandwidth struct {
	Port     string `json:"port"`
	Neighbor string `json:"neighbor"`
	// State is "normal", "congested" or "full".
	State      string `json:"state"`
	Reservable uint64 `json:"reservable"`
	Free       uint64 `json:"free"`
	// Channels is how many hundredths are booked.
	Channels int `json:"channels"`
}

// Reservations is the answer to "reserve list".
type Reservations struct {
	Reservations []Reservation `json:"reservations"`
	Links        []Bandwidth   `json:"links"`
	// PathChanges counts the paths that were set up, by cause.
	PathChanges map[string]uint64 `json:"path_changes"`
}

// ReserveRequest has the settings' keys of a reservation, with their values as text.
type ReserveRequest map[string]string

// ReservationID names a reservation at its bridge.
type ReservationID struct {
	ID int `json:"id"`
}
