package control

import (
	"slices"

	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/mono"
)

// Effects are the results of a Step, to be carried out in the order of the
// fields: a port must be closed before a BPDU says that it is.
type Effects struct {
	// Table is nil if the last one still holds.
	Table *forward.Table

	flushPorts  []forward.PortID
	flushRemote bool

	Frames []forward.ControlFrame
	// Job is nil unless paths are to be computed.
	Job *PathJob
	// Next is when to call Step again if nothing happens.
	Next mono.Time

	// changed is set if what an admin sees may have changed.
	changed bool
}

// Flush removes the stations that may have moved.
func (e *Effects) Flush(stations *fdb.Table) {
	if len(e.flushPorts) == 0 && !e.flushRemote {
		return
	}
	stations.Flush(func(at fdb.Location) bool {
		if at.IsRemote() {
			return e.flushRemote && !at.IsEdge()
		}
		return slices.Contains(e.flushPorts, forward.PortID(at.Port()))
	})
}

func (b *Bridge) send(p *port, frame []byte) {
	if frame != nil {
		b.effects.Frames = append(b.effects.Frames, forward.ControlFrame{Port: p.id, Bytes: frame})
	}
}

func (b *Bridge) publish(table *forward.Table) {
	table.Expires = b.now.Add(forward.Lease)
	b.table, b.effects.Table = table, table
}
