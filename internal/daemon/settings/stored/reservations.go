package stored

import (
	"fmt"
	"slices"
	"sync"

	"bridged/control"
	"bridged/internal/api"
	"bridged/internal/config/configfile"
	"bridged/internal/frame/wire"
	"bridged/internal/host/runfile"
)

// reservation has the flags of its command.
type reservation struct {
	ID    int                `json:"id"`
	Flags api.ReserveRequest `json:"flags"`
}

// Reservations are those that commands have made. They are safe for concurrent use.
type Reservations struct {
	runfile.Keeper[[]reservation]

	mu    sync.Mutex
	saved []control.CommandedReservation
}

func reservationsFile(socket string) runfile.File[[]reservation] {
	return runfile.File[[]reservation]{Path: socket + ".reservations", Version: 1}
}

// RecallReservations also returns the sound ones of the last daemon.
func RecallReservations(socket string) (*Reservations, []control.CommandedReservation) {
	r := &Reservations{}
	r.File = reservationsFile(socket)
	list, err := r.File.Read()
	r.SetLoss(err)
	for _, entry := range list {
		spec, err := configfile.ParseReservation(entry.Flags)
		if err != nil {
			r.SetLoss(fmt.Errorf("%s: reservation %d: %w", r.File.Path, entry.ID, err))
			continue
		}
		r.saved = append(r.saved, control.CommandedReservation{ID: entry.ID, Spec: spec})
	}
	return r, r.saved
}

// Store writes those that the bridge has now. The function is that of control.Loop.
func (r *Reservations) Store(do func(func(*control.Bridge)) error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var present []control.CommandedReservation
	if do(func(b *control.Bridge) { present = b.Reservations.Commanded() }) != nil {
		return // the daemon is stopping
	}
	if slices.Equal(present, r.saved) && r.Loss() == nil {
		return
	}
	r.saved = present
	list := []reservation{}
	for _, made := range present {
		list = append(list, reservation{ID: made.ID, Flags: flagsOf(made)})
	}
	r.Save(list)
}

func flagsOf(r control.CommandedReservation) api.ReserveRequest {
	flags := api.ReserveRequest{"from": r.Spec.From.String(), "to": r.Spec.To.String(), "rate": fmt.Sprintf("%dbit", uint64(r.Spec.Rate))}
	if r.Spec.PCP != wire.AnyPCP {
		flags["pcp"] = fmt.Sprintf("%d", r.Spec.PCP)
	}
	if r.Spec.VLAN != 0 {
		flags["vlan"] = fmt.Sprintf("%d", r.Spec.VLAN)
	}
	return flags
}
