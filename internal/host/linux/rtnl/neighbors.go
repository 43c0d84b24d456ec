package rtnl

import (
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/host/nic"
)

// ResolveAgain restarts the unanswered ARP and neighbour requests on some interfaces.
func ResolveAgain(indexes []int) {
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

// HiddenUse finds a macvlan or the like that has moved to another namespace, by the address that it makes the interface listen to.
func HiddenUse(i *nic.Interface) (nic.Use, bool) {
	if i.Type == "bridge" || i.Type == "vxlan" {
		return nic.Use{}, false // these list the stations that they forward to
	}
	request, header := nl.NewNetlinkRequest(unix.RTM_GETNEIGH, unix.NLM_F_DUMP), nl.NewIfInfomsg(unix.AF_BRIDGE)
	header.Index = int32(i.Index)
	request.AddData(header)
	messages, _ := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWNEIGH) // a driver that cannot tell has none
	for _, message := range messages {
		entry, err := netlink.NeighDeserialize(message)
		if err != nil || entry.LinkIndex != i.Index {
			continue
		}
		if address := etherAddr(entry.HardwareAddr); address.IsStation() && address != i.Address {
			what := fmt.Sprintf("a macvlan or the like on top of it, at %v", entry.HardwareAddr)
			return nic.Use{What: what, Cure: nic.MoveToLocalPort, Hidden: true}, true
		}
	}
	return nic.Use{}, false
}
