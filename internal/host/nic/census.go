package nic

import (
	"cmp"
	"slices"

	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// Census is all interfaces at one moment, with what is set and built on them.
type Census struct {
	// Interfaces are in the order of their names, with eth2 before eth10.
	Interfaces []*Interface
	byIndex    map[int]*Interface
}

// NewCensus finds which of the interfaces are built on which. They must not be in another census.
func NewCensus(all ...*Interface) *Census {
	c := &Census{Interfaces: slices.Clone(all), byIndex: make(map[int]*Interface, len(all))}
	slices.SortFunc(c.Interfaces, func(a, b *Interface) int {
		return cmp.Or(cmp.Compare(len(a.Name), len(b.Name)), cmp.Compare(a.Name, b.Name))
	})
	for _, i := range c.Interfaces {
		c.byIndex[i.Index] = i
	}
	for _, i := range c.Interfaces {
		i.master = c.byIndex[i.MasterIndex]
		i.peer = c.byIndex[i.PeerIndex]
		if i.master != nil {
			i.master.members = append(i.master.members, i)
		}
		// Tunnels can be configured in a ring.
		if lower := c.byIndex[i.LowerIndex]; lower != nil && !lower.sendsThrough(i) {
			i.lower = lower
			lower.uppers = append(lower.uppers, i)
		}
	}
	return c
}

func (i *Interface) sendsThrough(other *Interface) bool {
	return i == other || i.lower != nil && i.lower.sendsThrough(other)
}

// ByIndex returns nil for an interface that does not exist.
func (c *Census) ByIndex(index int) *Interface { return c.byIndex[index] }

// AltNames gives the name of the interface that has each altname.
func (c *Census) AltNames() map[string]string {
	names := map[string]string{}
	for _, i := range c.Interfaces {
		for _, alt := range i.AltNames {
			names[alt] = i.Name
		}
	}
	return names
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
			if next != nil && next.Type != "vrf" && !slices.Contains(joined, next) {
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
	case i.Type == "vlan" && i.lower != nil:
		return i.lower.leadsOut()
	default:
		return i.Kind == netdev.OtherKind && i.Type != "dummy"
	}
}

// WithAllAbove lists the indexes of an interface and of those that send through it: its master, its VLAN devices, and theirs.
func (i *Interface) WithAllAbove() []int {
	stack := []*Interface{i}
	var indexes []int
	for n := 0; n < len(stack); n++ {
		indexes = append(indexes, stack[n].Index)
		for _, above := range append([]*Interface{stack[n].master}, stack[n].uppers...) {
			if above != nil && !slices.Contains(stack, above) {
				stack = append(stack, above)
			}
		}
	}
	return indexes
}

// RestsOn returns a port that the interface is built on, if any. It would hear
// nothing through a NIC's fence, and would make a loop with the local port.
func (i *Interface) RestsOn(isNamed func(name string) bool, localIndex int) *Interface {
	beneath := []*Interface{i}
	for n := 0; n < len(beneath); n++ {
		at := beneath[n]
		if at.lower != nil && isNamed(at.lower.Name) {
			return at.lower
		}
		for _, next := range append([]*Interface{at.lower}, at.members...) {
			if next != nil && next.Index == localIndex {
				return next
			}
			if next != nil && !slices.Contains(beneath, next) {
				beneath = append(beneath, next)
			}
		}
	}
	return nil
}
