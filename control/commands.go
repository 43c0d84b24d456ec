package control

import (
	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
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

// Multicast lists what snooping has found out.
func (b *Bridge) Multicast() api.Multicast { return b.Report.Multicast(b.table) }

// Pursue sends the questions of an inquiry that are due. It returns nil until every member has answered, or been given up.
func (b *Bridge) Pursue(serial uint32) []api.Reply {
	questions, replies := b.Inquiries.Pursue(serial)
	b.signal(questions)
	return replies
}

// PlanTrace completes a course by the table in force, and says what else an admin should know of it.
func (b *Bridge) PlanTrace(course *api.Course) (remarks []string, err error) {
	return b.Traces.Plan(course, b.table)
}

// Trace sends a probe that ends after some hops. With none it answers at once for this bridge.
func (b *Bridge) Trace(course api.Course, hops int) (serial uint32, err error) {
	serial, probes, err := b.Traces.Start(course, hops, b.table)
	b.effects.Data = append(b.effects.Data, probes...)
	return serial, err
}
