package receive

import (
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Look tells whether a NIC's frames reach the port, and does the upkeep that is due.
// It takes the number of frames that the finisher has lost since the last look.
func (r *Receiver) Look(finisherDrops uint64) netdev.RxState {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.countLosses()
	r.countFinisherLosses(finisherDrops)
	heard := r.heard + r.port.Finished.Load()
	r.shrinkIfQuiet(heard)
	r.Filters.retry()
	r.port.Notices.TellOwedLoss()
	state := netdev.RxState{Data: heard, Control: r.Filters.countControl(), Stuck: r.data.isStuck, Unbound: !r.data.isBound()}
	if record := r.port.CacheRecord(); record != nil {
		state.Data += uint64(record.LastHit())
		control, _ := record.ControlFrames()
		state.Control += control
		state.Unhooked = record.IsUnhooked()
	}
	return state
}

// CountLosses brings the port's counters up to date with what its sockets have dropped.
func (r *Receiver) CountLosses() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.countLosses()
	r.Filters.countControl()
}

func (r *Receiver) countLosses() {
	for _, from := range r.data.sockets {
		wasBehind := from.TakeFullBatch()
		frames, drops := from.FD.TakeStatistics()
		r.heard += frames
		if drops == 0 {
			continue
		}
		reason := forward.RingFull
		if from.HasRing() && !wasBehind && !from.IsBacklogged() {
			// The kernel has taken a slot for a frame that it could not describe, and never frees it.
			reason = forward.Deaf
			r.data.isStuck = true
		}
		r.port.Counters.Drop(reason, drops)
		r.port.Notices.OweLoss()
		if cached := r.port.Cached.Load(); cached != nil {
			cached.Overflowed(drops)
		}
	}
}

// countFinisherLosses tells a full queue from a frame that the kernel could not segment.
func (r *Receiver) countFinisherLosses(drops uint64) {
	isBehind := false
	for _, from := range r.data.devices {
		if from.FD.IsReadable() {
			r.heard++ // a worker that is behind is not deaf
			isBehind = true
		}
		isBehind = from.TakeFullBatch() || isBehind
	}
	// The kernel's count was taken a moment ago, so a backlog also explains the drops of the next look.
	reason := forward.Offload
	if isBehind || r.data.finisherWasBehind {
		reason = forward.RingFull
	}
	r.data.finisherWasBehind = isBehind
	if drops > 0 {
		r.port.Counters.Drop(reason, int(drops))
		r.port.Notices.OweLoss()
		r.heard += drops
	}
}
