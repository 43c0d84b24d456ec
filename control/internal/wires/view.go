package wires

import (
	"slices"

	"bridged/control/internal/env"
	"bridged/internal/forward"
)

// View is what the parts below may read.
type View struct {
	facts   *env.Facts
	ports   []*Port // by ID, with gaps
	missing *Missing
}

// Ports yields every port, in the order of the IDs.
func (v *View) Ports(yield func(*Port) bool) {
	for _, p := range v.ports {
		if p != nil && !yield(p) {
			return
		}
	}
}

// CorePorts yields the ports that have a core link.
func (v *View) CorePorts(yield func(*Port) bool) {
	for _, p := range v.ports {
		if p != nil && p.link != nil && !yield(p) {
			return
		}
	}
}

// Port returns the port with an ID, or nil.
func (v *View) Port(id forward.PortID) *Port {
	if int(id) < len(v.ports) {
		return v.ports[id]
	}
	return nil
}

// PortName is empty if no port has the ID.
func (v *View) PortName(id forward.PortID) string {
	if p := v.Port(id); p != nil {
		return p.Name()
	}
	return ""
}

// PortNames lists the names of some ports in the order of their IDs.
func (v *View) PortNames(ids []forward.PortID) []string {
	names := []string{}
	for _, id := range slices.Sorted(slices.Values(ids)) {
		names = append(names, v.PortName(id))
	}
	return names
}

// IDs is one more than the highest ID that a port has had.
func (v *View) IDs() int { return len(v.ports) }
