package nic

import (
	"slices"

	"github.com/vishvananda/netlink"
)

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

// AskAgain has the box repeat at once the ARP and neighbour requests that are unanswered on some
// interfaces. It would wait a second. The packets that wait for the answers stay queued.
func AskAgain(indexes []int) {
	all, _ := netlink.NeighList(0, netlink.FAMILY_ALL) // what is missed is only slower
	for _, entry := range all {
		if entry.State != netlink.NUD_INCOMPLETE || !slices.Contains(indexes, entry.LinkIndex) {
			continue
		}
		fresh := netlink.Neigh{LinkIndex: entry.LinkIndex, Family: entry.Family, IP: entry.IP, State: netlink.NUD_NONE}
		if netlink.NeighSet(&fresh) == nil {
			fresh.Flags = netlink.NTF_USE
			_ = netlink.NeighSet(&fresh)
		}
	}
}
