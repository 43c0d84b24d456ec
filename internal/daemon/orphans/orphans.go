// Package orphans looks after interfaces that are fenced but no ports: those that
// a dead daemon has left, and guests' interfaces that have failed to open.
package orphans

import (
	"errors"
	"log/slog"
	"maps"
	"slices"

	"bridged/internal/daemon/repairs"
	"bridged/internal/daemon/selection"
	"bridged/internal/host/nic"
)

// Fences knows the guests' interfaces that this daemon has fenced without a port. It is for one goroutine.
type Fences struct {
	kernel  nic.Kernel
	repairs *repairs.Log
	log     *slog.Logger
	guests  map[int]bool
}

// New knows none yet.
func New(kernel nic.Kernel, repairs *repairs.Log, log *slog.Logger) *Fences {
	return &Fences{kernel: kernel, repairs: repairs, log: log, guests: map[int]bool{}}
}

// FenceGuest keeps the box's stack off a guest's interface that could not become a port.
func (f *Fences) FenceGuest(found *nic.Interface) {
	if f.guests[found.Index] {
		return
	}
	// After a failure here the interface is named already, and the next attempt to open it comes back to this.
	if claim, err := f.kernel.Take(found, false); err == nil {
		claim.Keep()
		f.guests[found.Index] = true
	}
}

// Has reports whether FenceGuest has fenced an interface.
func (f *Fences) Has(index int) bool { return f.guests[index] }

// Forget is for an interface that has become a port after all.
func (f *Fences) Forget(index int) { delete(f.guests, index) }

// Free removes the fence from those interfaces that a plan leaves to the box, which could not use them otherwise:
// from the guests', and from the others that are chosen. They stay up.
func (f *Fences) Free(p *selection.Plan, isChosen func(*nic.Interface) bool) {
	for _, found := range p.Census.Interfaces {
		if p.Concerns(found) || !f.guests[found.Index] && !isChosen(found) {
			continue
		}
		cleaned, err := f.kernel.Cleanup(found, true)
		switch {
		case err == nil && cleaned:
			f.log.Info("removed what a dead daemon had left", "interface", found.Name)
		case err != nil && !errors.Is(err, nic.ErrTaken) && !nic.IsGone(f.kernel, found.Index):
			f.repairs.AddFailure(found.Name, repairs.NotRestored, err)
		}
	}
	maps.DeleteFunc(f.guests, func(index int, _ bool) bool { return !slices.Contains(p.Add, p.Census.ByIndex(index)) })
}

// FreeGuests is for a daemon that stops for good.
func (f *Fences) FreeGuests(census *nic.Census) (failures error) {
	for index := range f.guests {
		if found := census.ByIndex(index); found != nil {
			_, err := f.kernel.Cleanup(found, false)
			failures = errors.Join(failures, err)
		}
	}
	return failures
}
