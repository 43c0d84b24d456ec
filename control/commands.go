package control

import (
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/history"
	"bridged/internal/host/netdev"
)

// ReservePort returns an ID for SetPort that nothing else will take until FreePort.
func (b *Bridge) ReservePort() (forward.PortID, bool) { return b.wires.ReservePort() }

// FreePort ends a reservation.
func (b *Bridge) FreePort(id forward.PortID) { b.wires.FreePort(id) }

// SetPort adds a port, or follows a change of its interface.
func (b *Bridge) SetPort(id forward.PortID, device netdev.Device) {
	b.wires.SetPort(id, device)
	b.followWires()
}

// RemovePort takes a port out of the bridge, and says goodbye on it.
func (b *Bridge) RemovePort(id forward.PortID) {
	if p := b.wires.Port(id); p != nil {
		b.leaveTree(p)
	}
	b.wires.RemovePort(id)
	b.followWires()
}

// Leave holds a station's frames as if its port had gone down, and reports
// whether it was here. With a port's name, it must have been on that port.
func (b *Bridge) Leave(address ether.Addr, portName string) (wasHere bool, err error) {
	return b.stations.Leave(address, portName)
}

// Join acts as if a station had sent a frame on a port, and returns that port's
// name. Without a name it is the station's last port here, or the only access port.
func (b *Bridge) Join(address ether.Addr, portName string) (string, error) {
	name, err := b.stations.Join(address, portName)
	b.signal(b.stations.TakeSignals())
	return name, err
}

// Reserve starts a reservation and returns its ID. Reservations then gives the outcome.
func (b *Bridge) Reserve(spec config.Reservation) (int, error) { return b.reservations.Reserve(spec) }

// Unreserve deletes a reservation.
func (b *Bridge) Unreserve(id int) error { return b.reservations.Unreserve(id) }

// Reservations lists those that were made here, and what is booked on this bridge's links.
func (b *Bridge) Reservations() api.Reservations { return b.reservations.Describe() }

// Snapshot describes the bridge as of its last Step. Figures of the dataplane are left zero.
func (b *Bridge) Snapshot() api.Snapshot { return b.report.Snapshot() }

// Events returns the history. Unlike the bridge, it is safe for concurrent use.
func (b *Bridge) Events() *history.History { return b.report.Events.History() }

// Topology describes the island as its link state shows it.
func (b *Bridge) Topology() api.Topology { return b.report.Topology() }

// Shortcuts lists the shortcut table and the topology table.
func (b *Bridge) Shortcuts() api.Shortcuts { return b.report.Shortcuts() }

// VLANs lists which ports are in which.
func (b *Bridge) VLANs() api.VLANs { return b.report.VLANs() }

// Multicast lists what snooping has found out.
func (b *Bridge) Multicast() api.Multicast { return b.report.Multicast(b.table) }

// Inquire begins to put a question to every member. Pursue must then be called until it is over.
func (b *Bridge) Inquire(question wire.Question) (serial uint32, err error) {
	return b.inquiries.Inquire(question)
}

// Pursue sends the questions that are due. It returns nil until every member has answered, or been given up.
func (b *Bridge) Pursue(serial uint32) []api.Reply {
	questions, replies := b.inquiries.Pursue(serial)
	b.signal(questions)
	return replies
}

// Member returns the ID of the one with a name or ID, or zero.
func (b *Bridge) Member(name string) (ether.Addr, error) { return b.island.Find(name) }

// PlanTrace completes a course by the table in force, and says what else an admin should know of it.
func (b *Bridge) PlanTrace(course *api.Course) (remarks []string, err error) {
	return b.traces.Plan(course, b.table)
}

// Trace sends a probe that ends after some hops. With none it answers at once for this bridge.
func (b *Bridge) Trace(course api.Course, hops int) (serial uint32, err error) {
	serial, probes, err := b.traces.Start(course, hops, b.table)
	b.effects.Data = append(b.effects.Data, probes...)
	return serial, err
}

// TraceAnswer returns the hop at which a probe has ended, or nil while no answer has come.
func (b *Bridge) TraceAnswer(serial uint32) *api.TraceHop { return b.traces.Answer(serial) }
