package config

import (
	"cmp"
	"slices"

	"bridged/internal/base/bitrate"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/policy"
)

// Role says whether a port may, must or must not be a core link.
type Role uint8

// The values of port.role.
const (
	RoleAuto Role = iota
	RoleAccess
	RoleCore
	// RoleGuest is for a virtual machine or a container that nobody trusts.
	RoleGuest
)

// IsNeverCore reports whether a port of this role neither sends nor heeds hellos.
func (r Role) IsNeverCore() bool { return r == RoleAccess || r == RoleGuest }

// Port holds the settings of one interface.
type Port struct {
	Description string
	// Disabled keeps the interface from the box, and carries nothing.
	Disabled bool
	// HasRole is set if the role was given, and so overrides the default for guests.
	Role    Role
	HasRole bool
	// Shared is set for medium = "shared".
	Shared bool
	// Backup makes a core link count as outer cost. See IsBackup.
	Backup Choice
	// Cost is zero when it follows the link's speed.
	Cost                            uint32
	Bias                            uint32
	Priority                        uint8
	Edge, PointToPoint              Choice
	BPDUGuard, RootGuard, LoopGuard bool
	// BPDUFilter keeps the port out of the tree and away from daemons.
	BPDUFilter bool

	PCP    ether.PCP
	PVID   ether.VLAN
	Tagged *ether.VLANSet
	// Trunk is No if a port without PVID and Tagged carries only untagged frames.
	Trunk    Choice
	VLANLoss VLANLoss
	// MaxPCP is the highest priority of frames from here, if HasMaxPCP.
	MaxPCP    ether.PCP
	HasMaxPCP bool
	// Rate, MTU and the limits are zero when unset.
	Rate            bitrate.Rate
	MTU             int
	LearnLimit      int
	FloodLimit      int
	Isolated        bool
	Hairpin         bool
	NoLearning      bool
	MulticastRouter Choice
	// Reservable is half of the rate or the speed, unless HasReservable.
	Reservable    bitrate.Rate
	HasReservable bool
	// Mirror holds the names or patterns of the ports that are copied to this one.
	Mirror []string
}

// DefaultPort returns the settings of an entry without keys.
func DefaultPort() Port { return Port{Priority: 128} }

// applyRules returns what the rules set for an interface, and whether they make it a port.
// It is dynamic if a pattern or a port command has selected it.
func (s *Settings) applyRules(name string) (port Port, isPort, isDynamic bool) {
	port = DefaultPort()
	for rule := range s.rulesFor(name) {
		rule.Apply(&port)
		if rule.Effect != Adjusts {
			isPort = rule.Effect == Selects
		}
		if rule.Effect == Selects && (IsPattern(rule.Pattern) || rule.Origin.Source == FromCommand) {
			isDynamic = true
		}
	}
	return port, isPort, isDynamic
}

// Port returns an interface's settings, and whether it is to be a port. It goes by the name alone; see PortOn.
func (s *Settings) Port(name string) (Port, bool) {
	port, isPort, _ := s.applyRules(name)
	return port.Settled(), isPort
}

// HasPort reports whether an interface is to be a port, or a pattern selects ports.
func (s *Settings) HasPort(name string) bool {
	if IsPattern(name) {
		return slices.Contains(s.Patterns(), name)
	}
	_, isPort := s.Port(name)
	return isPort
}

// PortOn returns the settings that are in force on an interface.
func (s *Settings) PortOn(device netdev.Device) Port {
	port, _, isDynamic := s.applyRules(device.Name)
	if device.Local {
		return port.onLocalPort()
	}
	if isDynamic && port.suitsGuest(device.Kind) {
		port.Role = RoleGuest
	}
	port.Disabled = port.Disabled || port.LostVLANOn(device)
	return port.Settled()
}

func (p Port) suitsGuest(kind netdev.Kind) bool {
	return !p.HasRole && !p.Shared && (kind == netdev.TAP || kind == netdev.Veth && p.Edge == Yes)
}

func (p Port) onLocalPort() Port {
	p.Shared = false
	p = p.Settled()
	if p.Role != RoleGuest {
		p.Role = RoleAccess
	}
	p.Edge = cmp.Or(p.Edge, Yes)
	return p
}

// Settled returns the settings with what some keys imply for others.
func (p Port) Settled() Port {
	switch {
	case len(p.Mirror) > 0:
		p.Role = RoleAccess
	case p.Role == RoleGuest:
		p = p.asGuest()
	case p.BPDUGuard && p.Role == RoleAuto || p.BPDUFilter:
		p.Role = RoleAccess
	}
	if p.BPDUFilter {
		p.BPDUGuard = false
		p.Edge = cmp.Or(p.Edge, Yes)
	}
	p.Shared = p.Shared && !p.Role.IsNeverCore()
	if p.Shared {
		p.Role = RoleCore
		p.Backup = cmp.Or(p.Backup, Yes)
	}
	return p
}

func (p Port) asGuest() Port {
	p.Edge = Yes
	p.Trunk = cmp.Or(p.Trunk, No)
	if !p.HasMaxPCP {
		p.MaxPCP = 0
		p.HasMaxPCP = true
	}
	return p
}

// IsBackup reports whether a core link here waits behind better ways through other switches.
func (p Port) IsBackup() bool { return p.Backup.Or(p.Shared) }

// HasVLANs reports whether the port is set to be in certain VLANs.
func (p Port) HasVLANs() bool { return p.PVID != 0 || p.Tagged != nil }

// IsUntaggedOnly reports whether the port is in the untagged LAN alone.
func (p Port) IsUntaggedOnly() bool { return !p.HasVLANs() && p.Trunk == No }

// RefusesQinQ reports whether the port drops a second tag and an 802.1ad tag.
func (p Port) RefusesQinQ() bool {
	return p.IsUntaggedOnly() || p.Role == RoleGuest && p.PVID != 0 && p.Tagged == nil
}

// Carries reports whether the port is in a VLAN.
func (p Port) Carries(vlan ether.VLAN) bool {
	return policy.Carries(p.PVID, p.Tagged, p.IsUntaggedOnly(), vlan)
}

// HighestPCP is the most urgent priority that frames from the port get.
func (p Port) HighestPCP() ether.PCP {
	if p.HasMaxPCP {
		return p.MaxPCP
	}
	return ether.Priorities - 1
}

// Confines reports whether a setting holds hosts back, and would be undone if the port became a core link.
func (p Port) Confines() bool {
	limitsVLANs := p.HasVLANs() || p.Trunk == No
	limitsUse := p.LearnLimit > 0 || p.FloodLimit > 0 || p.NoLearning || p.HighestPCP().Rank() > 0
	return limitsVLANs || limitsUse || p.Edge == Yes || p.Isolated
}

// UnknownSpeed is assumed where a NIC reports none, in Mbit/s.
const UnknownSpeed = 1000

// CostAt is the port's cost at a speed in Mbit/s. It follows table 17-3 of 802.1D.
func (p Port) CostAt(speed int) uint32 { return cmp.Or(p.Cost, uint32(max(20_000_000/speed, 1))) }

// ReservableAt is what can be reserved on the port at a speed in Mbit/s.
func (p Port) ReservableAt(speed int) bitrate.Rate {
	if p.HasReservable {
		return p.Reservable
	}
	return cmp.Or(p.Rate, bitrate.Rate(speed)*1_000_000) / 2
}

// VLANLoss says whether a port command that gave a port its VLAN may have been lost.
type VLANLoss uint8

// The values. The zero value is for a port that no loss concerns.
const (
	NoVLANLoss VLANLoss = iota
	VLANLost
	// VLANConfirmed is for a port whose VLANs a command has set since the loss.
	VLANConfirmed
)

// LostVLANOn reports whether the port must stay closed for a lost command. A NIC never must, since the box may depend on it.
func (p Port) LostVLANOn(device netdev.Device) bool {
	leadsToGuest := p.Role == RoleGuest || device.Kind == netdev.TAP && p.Role != RoleCore && !p.Shared
	return p.VLANLoss == VLANLost && leadsToGuest && !device.Local
}
