package wires

import (
	"cmp"
	"fmt"

	"bridged/control/internal/closure"
	"bridged/control/internal/wires/aliasing"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// Port is an interface, or one neighbour on a shared medium. Its exported methods only read.
type Port struct {
	id          forward.PortID
	device      netdev.Device
	settings    config.Port
	wire        *neighbor.Wire
	state       neighbor.State
	multiAccess bool

	// link is set while the port is a core link, and spent names the last one.
	link           *Link
	spent          neighbor.Adjacency
	neighborLosses uint64
	lastNeighbor   ether.Addr
	aliases        *aliasing.Keeper

	// A medium has neighbors. Each of those has its medium, and the remote NIC that it stands for.
	neighbors []*Port
	medium    *Port
	remote    ether.Addr
	// heardAt is when that NIC last spoke to this one.
	heardAt mono.Time
}

// Wire is what the neighbour protocol has found out about a port.
type Wire interface {
	IsMultiAccess() bool
	Peers() []*neighbor.Peer
	PlainCause() wire.PlainCause
	Stranger() ether.Addr
	PartnerAddress() ether.Addr
	HasSwitch() bool
	IsCable() bool
	MayHideHosts() bool
	IsRekeying() bool
	WasCore() bool
	HadUnfitDaemon() bool
	Refused(now mono.Time) []neighbor.Sighting
}

// ID is the port's place in the forwarding table.
func (p *Port) ID() forward.PortID { return p.id }

// Number is the port's in RSTP and in the link state.
func (p *Port) Number() uint16 { return uint16(p.id) + 1 }

// Name tells the ports of a medium apart by their neighbours.
func (p *Port) Name() string {
	switch {
	case p.medium == nil:
		return p.device.Name
	case p.link != nil:
		return fmt.Sprintf("%s/%s", p.device.Name, p.link.peer.Name)
	default:
		return fmt.Sprintf("%s/%v", p.device.Name, p.remote)
	}
}

// Device is the state of the port's interface.
func (p *Port) Device() netdev.Device { return p.device }

// PlainSource is the address from which the port's BPDUs come.
func (p *Port) PlainSource() ether.Addr { return wire.PlainSource(p.device.Address) }

// DeviceID is the port that the dataplane knows.
func (p *Port) DeviceID() forward.PortID {
	if p.medium != nil {
		return p.medium.id
	}
	return p.id
}

// Settings are those in effect.
func (p *Port) Settings() config.Port { return p.settings }

// State says what the port is used for.
func (p *Port) State() neighbor.State { return p.state }

// Wire tells who is heard on the port.
func (p *Port) Wire() Wire { return p.wire }

// Link is nil unless the port is a core link.
func (p *Port) Link() *Link { return p.link }

// NeighborLosses counts the core links that have ended after both ends ran them.
func (p *Port) NeighborLosses() uint64 { return p.neighborLosses }

// IsUp reports whether the port has a carrier, and is not disabled.
func (p *Port) IsUp() bool { return p.device.Carrier && !p.settings.Disabled }

// IsEthernet reports whether the wire is for plain Ethernet.
func (p *Port) IsEthernet() bool { return p.state == neighbor.Access || p.state == neighbor.Plain }

var closures = map[neighbor.State]closure.Reason{
	neighbor.Down:      closure.NoCarrier,
	neighbor.Listening: closure.Listening,
	neighbor.Silent:    closure.Silent,
	neighbor.OneWay:    closure.OneWay,
	neighbor.Twin:      closure.DuplicateID,
	neighbor.Core:      closure.DuplicateID, // it is without a link while this bridge yields to a twin
}

// Closure says why a port without a core link is not fit for plain Ethernet.
func (p *Port) Closure() closure.Reason {
	if p.settings.Disabled {
		return closure.Disabled
	}
	return closures[p.state]
}

// IsGuest reports whether nothing behind the port has a say in the tree: it sends and obeys no BPDUs.
// So it is with the local port too, while only the box and its guests are behind that.
func (p *Port) IsGuest() bool {
	return p.settings.Role == config.RoleGuest || p.device.Local && !p.device.LeadsOut
}

// IsMirror reports whether the port is set to copy others.
func (p *Port) IsMirror() bool { return len(p.settings.Mirror) > 0 }

// IsMedium reports whether the port is a shared medium itself.
func (p *Port) IsMedium() bool { return p.settings.Shared && p.medium == nil }

// OnMedium reports whether the port stands for one neighbour on a shared medium.
func (p *Port) OnMedium() bool { return p.medium != nil }

// MTU is the NIC's, or on a core link what was found to cross.
func (p *Port) MTU() int {
	if p.link != nil {
		return p.link.MTU()
	}
	return p.device.MTU
}

// Speed is in Mbit/s.
func (p *Port) Speed() int { return cmp.Or(p.device.Speed, config.UnknownSpeed) }

// Cost is the higher of the two ends' on a core link.
func (p *Port) Cost() uint32 {
	if p.link != nil {
		return max(p.ownCost(), p.link.peer.Cost)
	}
	return p.ownCost()
}

// IsInner reports whether the port is a core link that both ends leave out of the outer cost.
func (p *Port) IsInner() bool { return p.link != nil && p.link.peer.Inner && !p.settings.IsBackup() }

func (p *Port) ownCost() uint32 { return p.settings.CostAt(p.Speed()) }
