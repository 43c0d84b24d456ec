package nic

import (
	"fmt"
	"net"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
)

// Use is something that the box does with an interface, and that does not go with its being a port.
type Use struct {
	// What completes "eth1 has …", and Cure is what an admin does who wants it as a port.
	What, Cure string
	// Vital is set if even an interface that is named outright is refused for it.
	Vital bool
	// Lasting is set if the box is likely to want the interface again after a pause.
	Lasting bool
	// Hidden is set if no event tells of its start or end.
	Hidden bool
}

const moveToLocalPort = "move that to a local port (--tap br0)"

// Use says what the box does with an interface.
func (i *Interface) Use(routed Routes) (Use, bool) {
	switch own := i.ownAddresses(); {
	case len(own) > 0:
		address := own[0].IPNet
		cure := fmt.Sprintf("remove it (ip addr del %v dev %s) and put it on a local port (--tap br0)", address, i.Name)
		return Use{What: fmt.Sprintf("the address %v", address), Cure: cure, Vital: true, Lasting: true}, true
	case i.master != nil:
		cure := fmt.Sprintf("free it with: ip link set %s nomaster", i.Name)
		return Use{What: "a place in the bridge or bond " + i.master.Name, Cure: cure, Vital: true, Lasting: true}, true
	case i.hasSession:
		return Use{What: "a PPPoE session", Cure: moveToLocalPort, Vital: true, Lasting: true}, true
	}
	for _, upper := range i.uppers {
		if use, used := upper.Use(routed); used && use.Lasting {
			use.What = fmt.Sprintf("%s on top of it, with %s", upper.Name, use.What)
			use.Cure = fmt.Sprintf("delete %s, and make it again on top of a local port (--tap br0)", upper.Name)
			return use, true
		}
	}
	switch {
	case i.ownRoutes(routed[i.Index]) > 0:
		return Use{What: "routes of this box", Cure: moveToLocalPort, Lasting: true}, true
	case len(i.uppers) > 0:
		return Use{What: i.uppers[0].Name + " on top of it", Cure: "delete it, or " + moveToLocalPort}, true
	default:
		return Use{}, false
	}
}

// ownRoutes leaves out those that a guest has given the box, and those of a DHCP client that has found no server.
func (i *Interface) ownRoutes(count RouteCount) int {
	switch {
	case i.IsGuest:
		return count.Plain
	case i.hasFallback:
		return count.Plain + count.Advertised
	default:
		return count.Plain + count.Advertised + count.Gatewayless
	}
}

// HasIP reports whether the interface has any address or route that could count as a use.
func (i *Interface) HasIP(routed Routes) bool { return len(i.addresses)+routed[i.Index].Total() > 0 }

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

// HiddenUse finds a macvlan or the like that has moved to another namespace, by
// the address that it makes the interface listen to. No event tells of that.
func (i *Interface) HiddenUse() (Use, bool) {
	if i.link.Type() == "bridge" || i.link.Type() == "vxlan" {
		return Use{}, false // these list the stations that they forward to
	}
	request, header := nl.NewNetlinkRequest(unix.RTM_GETNEIGH, unix.NLM_F_DUMP), nl.NewIfInfomsg(unix.AF_BRIDGE)
	header.Index = int32(i.Index)
	request.AddData(header)
	messages, _ := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWNEIGH) // a driver that cannot tell has none
	for _, message := range messages {
		entry, err := netlink.NeighDeserialize(message)
		if err == nil && entry.LinkIndex == i.Index && i.isSecondAddress(entry.HardwareAddr) {
			return Use{What: fmt.Sprintf("a macvlan or the like on top of it, at %v", entry.HardwareAddr), Cure: moveToLocalPort, Hidden: true}, true
		}
	}
	return Use{}, false
}

func (i *Interface) isSecondAddress(address net.HardwareAddr) bool {
	return len(address) == ether.AddrLen && ether.ReadAddr(address).IsStation() && ether.ReadAddr(address) != i.Address
}
