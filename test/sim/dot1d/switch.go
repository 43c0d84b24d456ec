// Package dot1d is the simulator's model of another maker's switch: RSTP as
// IEEE 802.1D-2004 clause 17 gives it, with none of this project's guards.
// Names and clause numbers are the standard's, and a comment in capitals names
// the state that is entered. There is no management, so rstpVersion is always
// true and mcheck always false.
package dot1d

import (
	"cmp"
	"time"

	"bridged/internal/frame/wire"
)

// Config describes a switch. Zero times and a zero count are the defaults of Table 17-1.
type Config struct {
	ID          wire.BridgeID
	Times       wire.Times
	TxHoldCount int
}

// PortConfig describes a port.
type PortConfig struct {
	Cost                              uint32
	AdminEdge, AutoEdge, PointToPoint bool
}

// Switch holds the variables of 17.18. It has no clock: only its inputs move it.
type Switch struct {
	id          wire.BridgeID
	txHoldCount int
	bridgeTimes wire.Times

	rootPriority wire.Vector
	rootTimes    wire.Times
	ports        []port

	changes uint64
	// output fills while the caller still reads taken.
	output, taken Output
}

// New returns a switch whose ports are all disabled. Port i has number i+1 and priority 128.
func New(config Config, ports []PortConfig) *Switch {
	s := &Switch{
		id:          config.ID,
		txHoldCount: cmp.Or(config.TxHoldCount, 6),
		bridgeTimes: wire.Times{
			MaxAge:       cmp.Or(config.Times.MaxAge, 20*time.Second),
			HelloTime:    cmp.Or(config.Times.HelloTime, 2*time.Second),
			ForwardDelay: cmp.Or(config.Times.ForwardDelay, 15*time.Second),
		},
		ports: make([]port, len(ports)),
	}
	for i := range ports {
		s.ports[i].begin(i, ports[i], s.bridgeTimes)
	}
	s.selectRoles()
	s.settle()
	return s
}

// SetEnabled says whether a port has a link.
func (s *Switch) SetEnabled(port int, enabled bool) {
	s.ports[port].portEnabled = enabled
	s.settle()
}

// Receive takes a BPDU that arrived on a port, unless 9.3.4 rejects it.
func (s *Switch) Receive(port int, bpdu wire.BPDU) {
	if bpdu.Type == wire.BPDURapid && bpdu.Flags.Role() == 0 {
		bpdu.Type = wire.BPDUConfig // 9.2.9: the Unknown role
	}
	p := &s.ports[port]
	if p.portEnabled && p.isValid(&bpdu) {
		p.receive(bpdu)
		s.settle()
	}
}

// Tick must be called once a second.
func (s *Switch) Tick() {
	for i := range s.ports {
		s.ports[i].tick()
	}
	s.settle()
}

// Learning reports whether a port learns addresses, as a forwarding one does too.
func (s *Switch) Learning(port int) bool { return s.ports[port].learning }

// Forwarding reports whether a port relays frames.
func (s *Switch) Forwarding(port int) bool { return s.ports[port].forwarding }

// Edge reports whether the switch believes that no bridge is behind a port.
func (s *Switch) Edge(port int) bool { return s.ports[port].operEdge }

// Role returns a port's role.
func (s *Switch) Role(port int) Role { return s.ports[port].role }

// Root returns the root and the cost of the path to it.
func (s *Switch) Root() (wire.BridgeID, uint32) { return s.rootPriority.Root, s.rootPriority.Cost }

// Changes counts the topology changes that were detected or notified.
func (s *Switch) Changes() uint64 { return s.changes }
