package nic

import (
	"net/netip"
	"slices"
	"strings"

	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// TypeNIC is the Type of hardware, and of what a hypervisor gives in its place.
const TypeNIC = "device"

// LocalPortMark starts an altname of each local port that a daemon has made. Network managers leave those alone.
const LocalPortMark = "bridged-local-"

// Interface is a network interface at one moment.
type Interface struct {
	netdev.Device
	Index int
	// Type is TypeNIC or the kernel's name for a kind of virtual device, such as veth, tuntap or bridge.
	Type     string
	AltNames []string
	// HasXDP is set if a program sees the interface's frames before any socket does.
	IsUp, IsEthernet, HasXDP bool
	// BurnedIn is the hardware's own address, or zero.
	BurnedIn ether.Addr
	// Bus is that of the device behind it, if any.
	Bus string
	// MaxTxQueues is how many transmit queues it could use.
	MaxTxQueues int
	// IsSwitchPort is set if it has a switch ID, and PortName is its name in that switch.
	IsSwitchPort bool
	PortName     string
	// MasterIndex is its bridge or bond, LowerIndex what a VLAN, macvlan or tunnel sends through,
	// and PeerIndex a veth's other end. Each is zero if this namespace has none.
	MasterIndex, LowerIndex, PeerIndex int

	// IsGuest is for the caller to set. The addresses and routes that a guest has advertised are no use of the box's.
	IsGuest bool

	// Only a census fills in the rest. Addresses leaves out link-local ones, and HasFallback tells of one in 169.254/16.
	Addresses             []Address
	HasFallback, HasPPPoE bool
	Qdiscs                Qdiscs

	lower, master, peer *Interface
	uppers, members     []*Interface
}

// Address is an IP address of an interface.
type Address struct {
	Prefix netip.Prefix
	// IsPermanent is false for one that a lease or a router has given.
	IsPermanent bool
}

// IsAutoconfigured reports whether the address may come from a router advertisement.
func (a Address) IsAutoconfigured() bool { return a.Prefix.Addr().Is6() && !a.IsPermanent }

// Qdiscs is what matters of an interface's queueing disciplines.
type Qdiscs struct {
	// The root is noqueue, an admin's or the daemon's own. With none of these it is the kernel's default.
	IsNone, IsAdmins, IsOwn bool
	// PicksQueues is set if the root ties classes of traffic to the queues of the device.
	PicksQueues bool
	// An ingress qdisc stands in the place of clsact, and has no egress hook.
	HasClsact, HasIngress bool
}

// HasMaster reports whether the interface is in a bridge, bond or the like.
func (i *Interface) HasMaster() bool { return i.MasterIndex != 0 }

// IsHardware is false for virtual devices, a hypervisor's included, unless it emulates a NIC.
func (i *Interface) IsHardware() bool { return i.Bus == "pci" || i.Bus == "usb" || i.Bus == "platform" }

// IsNIC holds for hardware, and for what a hypervisor gives in its place.
func (i *Interface) IsNIC() bool { return i.Type == TypeNIC }

// IsMadeLocalPort reports whether a daemon has made the interface.
func (i *Interface) IsMadeLocalPort() bool {
	return slices.ContainsFunc(i.AltNames, func(name string) bool { return strings.HasPrefix(name, LocalPortMark) })
}

// NeedsFinisher is false for hardware whose super-frames can only come from the
// kernel's own merging, if the offload header has a type for all of those.
func (i *Interface) NeedsFinisher(kernel Features) bool {
	return !i.IsHardware() || !kernel.DescribesUDP
}

// DescribesUDP reports whether UDP can do without the finisher, which is slower than a ring.
// A veth's peer never leaves UFO to it, so that only SCTP can hide in its UDP.
func (i *Interface) DescribesUDP(kernel Features) bool {
	return i.Type == "veth" && kernel.DescribesUDP && !kernel.HasSCTP
}

// Outfit is what can be set again on a local port that has been deleted.
type Outfit struct {
	Address  ether.Addr
	MTU      int
	Prefixes []netip.Prefix
}

// Outfit leaves out the addresses that a lease or a router has given.
func (i *Interface) Outfit() Outfit {
	outfit := Outfit{Address: i.Address, MTU: i.MTU}
	for _, address := range i.Addresses {
		if address.IsPermanent {
			outfit.Prefixes = append(outfit.Prefixes, address.Prefix)
		}
	}
	return outfit
}
