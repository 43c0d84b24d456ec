package daemon

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"bridged/control"
	"bridged/internal/api"
	"bridged/internal/base/plain"
	"bridged/internal/config/configfile"
	"bridged/internal/frame/wire"
	"bridged/internal/host/runfile"
)

// storedReservation has the flags of its command.
type storedReservation struct {
	ID    int                `json:"id"`
	Flags api.ReserveRequest `json:"flags"`
}

// commandedReservations keeps those that commands have made for the next daemon. It is safe for concurrent use.
type commandedReservations struct {
	file runfile.Keeper[[]storedReservation]
	// loss is why some of the last daemon's could not be read, until a reload.
	loss atomic.Pointer[error]

	mu    sync.Mutex
	saved []control.CommandedReservation
}

func reservationsFile(socket string) runfile.File[[]storedReservation] {
	return runfile.File[[]storedReservation]{Path: socket + ".reservations", Version: 1}
}

func (c *commandedReservations) recall(socket string) []control.CommandedReservation {
	c.file.File = reservationsFile(socket)
	list, err := c.file.File.Read()
	if err != nil {
		c.loss.Store(&err)
	}
	for _, stored := range list {
		spec, err := configfile.ParseReservation(stored.Flags)
		if err != nil {
			err = fmt.Errorf("%s: reservation %d: %w", c.file.File.Path, stored.ID, err)
			c.loss.Store(&err)
			continue
		}
		c.saved = append(c.saved, control.CommandedReservation{ID: stored.ID, Spec: spec})
	}
	return c.saved
}

func (d *Daemon) storeReservations() {
	c := &d.reservations
	c.mu.Lock()
	defer c.mu.Unlock()
	var present []control.CommandedReservation
	if d.loop.Do(func(b *control.Bridge) { present = b.CommandedReservations() }) != nil {
		return // the daemon is stopping
	}
	if slices.Equal(present, c.saved) && c.loss.Load() == nil {
		return
	}
	c.saved = present
	list := []storedReservation{}
	for _, r := range present {
		list = append(list, storedReservation{ID: r.ID, Flags: flagsOf(r)})
	}
	c.file.Save(list)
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

func (c *commandedReservations) notes() []api.Note {
	loss := c.loss.Load()
	if loss == nil {
		return nil
	}
	return []api.Note{{
		Problem: "some reservations before this start are not in force: " + plain.Message((*loss).Error()),
		Cure:    "make them again, and run bridged reload",
	}}
}
