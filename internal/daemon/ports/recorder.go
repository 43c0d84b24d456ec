package ports

import (
	"slices"

	"bridged/control"
	"bridged/internal/daemon/selection"
	"bridged/internal/daemon/state"
	"bridged/internal/forward"
)

// recorder keeps the state file up to date with a set of ports.
type recorder struct {
	state.Writer
	set *set
	// tolerated are the interfaces that are named outright and that a start would refuse, sorted.
	tolerated []string
	// table has the ports of the forwarding table at the last look.
	table []forward.Port
}

// follow asks the control plane only if its table has changed, or the file has grown old.
func (r *recorder) follow(table *forward.Table) {
	// A table whose lease has only been renewed shares its ports with the one before.
	isNew := len(table.Ports) != len(r.table) || len(r.table) > 0 && &table.Ports[0] != &r.table[0]
	r.table = table.Ports
	if isNew || r.IsDue() {
		r.record(r.Update)
	}
}

// tolerate stores the named interfaces that are at fault, before the status shows them.
func (r *recorder) tolerate(plan *selection.Plan) {
	open := r.set.pool.Ports
	names := plan.Faulty(func(index int) bool { return open[index] != nil && open[index].Failure != nil })
	if r.set.localFailure != nil {
		names = append(names, plan.Settings.Tap)
	}
	slices.Sort(names)
	names = slices.Compact(names)
	if !slices.Equal(names, r.tolerated) {
		r.tolerated = names
		r.record(r.Update)
	}
}

// record hands the present state to Update or Write, unless the control plane has stopped.
func (r *recorder) record(store func(state.State)) {
	settings := r.set.settings
	present := state.State{Tolerated: r.tolerated}
	if settings.ID == 0 {
		present.ID = r.set.BridgeID
	}
	for index, port := range r.set.pool.Ports {
		present.Ports = append(present.Ports, state.Port{Index: index, Provenance: state.ProvenanceOf(settings, port.Interface.Device)})
	}
	slices.SortFunc(present.Ports, func(a, b state.Port) int { return a.Index - b.Index })
	err := r.set.Control.Do(func(b *control.Bridge) {
		present.Neighbors = b.Neighbors()
		for i := range present.Ports {
			port := &present.Ports[i]
			link := r.set.pool.Ports[port.Index].Link
			device := link.Device()
			port.Name = device.Name
			port.Address = device.Address
			port.CarrierChanges = device.CarrierChanges
			port.SavedPort = b.Past(link.ID)
		}
		if link := r.set.local.Link; link != nil {
			present.Local = state.Local{Index: link.Index, SavedPort: b.Past(link.ID)}
		}
	})
	if err == nil {
		store(present)
	}
}
