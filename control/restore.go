package control

import "bridged/control/internal/reservations"

// CommandedReservation is one that Reserve has made.
type CommandedReservation = reservations.Commanded

// CommandedReservations lists what the next daemon is to restore.
func (b *Bridge) CommandedReservations() []CommandedReservation { return b.reservations.Commanded() }

// RestoreReservations takes those of the last daemon. Call it before the first Step.
func (b *Bridge) RestoreReservations(list []CommandedReservation) { b.reservations.Restore(list) }
