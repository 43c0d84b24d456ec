package nic

import (
	"fmt"
	"slices"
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

// MoveToLocalPort is the cure for most uses.
const MoveToLocalPort = "move that to a local port (--tap br0)"

// Use says what the box does with an interface.
func (i *Interface) Use(routed Routes) (Use, bool) {
	switch own := i.ownAddresses(); {
	case len(own) > 0:
		address := own[0].Prefix
		cure := fmt.Sprintf("remove it (ip addr del %v dev %s) and put it on a local port (--tap br0)", address, i.Name)
		return Use{What: fmt.Sprintf("the address %v", address), Cure: cure, Vital: true, Lasting: true}, true
	case i.master != nil:
		cure := fmt.Sprintf("free it with: ip link set %s nomaster", i.Name)
		return Use{What: "a place in the bridge or bond " + i.master.Name, Cure: cure, Vital: true, Lasting: true}, true
	case i.HasPPPoE:
		return Use{What: "a PPPoE session", Cure: MoveToLocalPort, Vital: true, Lasting: true}, true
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
		return Use{What: "routes of this box", Cure: MoveToLocalPort, Lasting: true}, true
	case len(i.uppers) > 0:
		return Use{What: i.uppers[0].Name + " on top of it", Cure: "delete it, or " + MoveToLocalPort}, true
	default:
		return Use{}, false
	}
}

// ownRoutes leaves out those that a guest has given the box, and those of a DHCP client that has found no server.
func (i *Interface) ownRoutes(count RouteCount) int {
	switch {
	case i.IsGuest:
		return count.Plain
	case i.HasFallback:
		return count.Plain + count.Advertised
	default:
		return count.Plain + count.Advertised + count.Gatewayless
	}
}

// HasIP reports whether the interface has any address or route that could count as a use.
func (i *Interface) HasIP(routed Routes) bool { return len(i.Addresses)+routed[i.Index].Total() > 0 }

// ownAddresses leaves out those that a guest has given the box.
func (i *Interface) ownAddresses() []Address {
	if !i.IsGuest {
		return i.Addresses
	}
	return slices.DeleteFunc(slices.Clone(i.Addresses), Address.IsAutoconfigured)
}

// HasHeardGuestsRouter reports whether a guest's interface has addresses or routes from its router advertisements.
// Such an interface is often up before a daemon hears of it, and the kernel believes the guest until the fence stands.
func (i *Interface) HasHeardGuestsRouter(routed Routes) bool {
	count := routed[i.Index]
	return i.IsGuest && len(i.ownAddresses()) == 0 && len(i.Addresses)+count.Advertised+count.Prefixes > 0
}

// Routes counts the routes through each interface.
type Routes map[int]RouteCount

// RouteCount leaves out link-local routes, and those that the kernel makes for IPv4 addresses.
type RouteCount struct {
	Plain int
	// Gatewayless are default and multicast routes of IPv4 without a gateway, as go with a fallback address.
	Gatewayless int
	// Advertised come from a router. Prefixes are the kernel's own for IPv6, from an address or a router.
	Advertised, Prefixes int
}

// Total counts all kinds.
func (c RouteCount) Total() int { return c.Plain + c.Gatewayless + c.Advertised + c.Prefixes }
