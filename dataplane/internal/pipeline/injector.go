package pipeline

import (
	"sync"

	"bridged/dataplane/internal/screen"
	"bridged/dataplane/internal/socket"
	"bridged/internal/base/mono"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Injector forwards the frames that no worker has read, on the caller's goroutine. It is safe for concurrent use.
type Injector struct {
	mu       sync.Mutex
	pipeline *Pipeline
}

// NewInjector needs no scratch, since its callers own their frames.
func NewInjector(shared *Shared) *Injector { return &Injector{pipeline: New(shared, socket.Scratch{})} }

// Forward takes a frame that has come by a port's way for control frames. It is neither shed nor offered to the cache.
func (j *Injector) Forward(from *Port, frame []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	p := j.pipeline
	p.port = from
	p.table = p.shared.Table.Load()
	p.arrival = forward.Arrival{Port: from.ID, Now: mono.Now()}
	p.screen.Begin(screen.Batch{Port: &from.Screen})
	p.forward(frame, wire.Offload{})
	p.Flush()
}

// Release sends frames that the control plane has held, in order. It tells dropped of those that have no way to go.
func (j *Injector) Release(frames []forward.Outgoing, dropped func(forward.PortID, forward.Reason)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	p := j.pipeline
	p.table = p.shared.Table.Load()
	p.arrival = forward.Arrival{Now: mono.Now()}
	for i := range frames {
		p.table.Release(&frames[i], &p.verdict)
		if p.verdict.Drop != forward.NoDrop {
			dropped(frames[i].Device, p.verdict.Drop)
		}
		p.Emitter.Emit(p.table, &p.arrival, &p.verdict)
	}
	p.Flush()
}

// Forget lets go of a port that has been removed.
func (j *Injector) Forget(id forward.PortID) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.pipeline.Emitter.Forget(id)
}

// AddForwarded adds its frames by way and priority.
func (j *Injector) AddForwarded(sum *counters.Forwarded) { j.pipeline.Emitter.AddForwarded(sum) }
