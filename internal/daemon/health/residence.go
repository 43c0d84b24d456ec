package health

import (
	"fmt"

	"bridged/internal/api"
	"bridged/internal/host/resident"
)

// Residence is how well the daemon is guarded against a box that runs out of memory. It is safe for concurrent use.
type Residence struct {
	lockErr, oomErr error
	// isService is set under systemd, whose unit is to grant both.
	isService bool
	pressure  resident.Pressure
}

// TakeResidence locks the daemon's memory and keeps the OOM killer off it, as far as it may.
func TakeResidence(isService bool) *Residence {
	return &Residence{lockErr: resident.Lock(), oomErr: resident.AvoidOOMKiller(), isService: isService}
}

// IsShortOfMemory reports whether the box's tasks have lately waited for memory.
func (r *Residence) IsShortOfMemory() bool { return r.pressure.IsShort() }

// Describe is for the status.
func (r *Residence) Describe() *api.Memory {
	memory := &api.Memory{Locked: r.lockErr == nil, OOMProtected: r.oomErr == nil}
	if r.lockErr != nil {
		memory.Reason = r.lockErr.Error()
	}
	return memory
}

// notes spares a daemon that is run by hand, as in a user namespace, until memory does run short.
func (r *Residence) notes() (notes []api.Note) {
	isShort := r.IsShortOfMemory()
	if r.lockErr != nil && (r.isService || isShort) {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("the daemon's memory is not locked, so forwarding stalls when the box is short of memory: %v", r.lockErr),
			Cure:    "restart it with LimitMEMLOCK=infinity, as the packaged unit has, or with CAP_IPC_LOCK",
		})
	}
	if r.oomErr != nil && r.isService {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("the OOM killer may end the daemon: %v", r.oomErr),
			Cure:    "restart it with OOMScoreAdjust=-1000, as the packaged unit has",
		})
	}
	return notes
}
