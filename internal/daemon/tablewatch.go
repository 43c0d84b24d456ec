package daemon

import (
	"bridged/control"
	"bridged/internal/forward"
)

// tableWatch is a dataplane that rings a bell for each new table.
type tableWatch struct {
	control.Dataplane
	bell chan struct{}
}

// around returns the dataplane that the control plane is to use.
func (w *tableWatch) around(plane control.Dataplane) control.Dataplane {
	w.Dataplane = plane
	w.bell = make(chan struct{}, 1)
	return w
}

func (w *tableWatch) Publish(table *forward.Table) {
	w.Dataplane.Publish(table)
	select {
	case w.bell <- struct{}{}:
	default:
	}
}
