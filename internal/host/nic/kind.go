package nic

import (
	"slices"

	"github.com/vishvananda/netlink"

	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

func kindOf(link netlink.Link) netdev.Kind {
	switch link.Type() {
	case "tuntap":
		return netdev.TAP
	case "veth", "netkit":
		return netdev.Veth
	default:
		return netdev.OtherKind
	}
}

// peerIndex is that of a veth's other end, or zero if that is in another namespace.
func (i *Interface) peerIndex() int {
	if attrs := i.link.Attrs(); i.Kind == netdev.Veth && attrs.NetNsID < 0 {
		return attrs.ParentIndex
	}
	return 0
}

// Peer is a veth's other end, or nil unless that is in this namespace.
func (i *Interface) Peer() *Interface { return i.peer }

// BoxAddresses are those of a local port and of the bridge above it. A macvlan's
// is left out: with VRRP, several boxes have the same one and take turns.
func (i *Interface) BoxAddresses() []ether.Addr {
	var addresses []ether.Addr
	for at := i; at != nil; at = at.master {
		addresses = append(addresses, at.Address)
	}
	return slices.Compact(addresses)
}

// BridgesOut reports whether the box bridges a local port, or a VLAN of it, to something that
// leads out of the box. It follows veths from one kernel bridge to the next.
func (i *Interface) BridgesOut() bool {
	joined := []*Interface{i}
	for n := 0; n < len(joined); n++ {
		at := joined[n]
		for _, member := range at.members {
			if !slices.Contains(joined, member) && member.leadsOut() {
				return true
			}
		}
		for _, next := range slices.Concat([]*Interface{at.master, at.peer}, at.members, at.uppers) {
			if next != nil && next.link.Type() != "vrf" && !slices.Contains(joined, next) {
				joined = append(joined, next)
			}
		}
	}
	return false
}

// leadsOut is false for a guest's interface and a VLAN of one, and for what leads nowhere.
func (i *Interface) leadsOut() bool {
	switch {
	case i.IsMadeLocalPort(): // of another daemon
		return true
	case i.link.Type() == "vlan" && i.lower != nil:
		return i.lower.leadsOut()
	default:
		return i.Kind == netdev.OtherKind && i.link.Type() != "dummy"
	}
}
