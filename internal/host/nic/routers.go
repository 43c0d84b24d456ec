package nic

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// A guest's interface is often up before a daemon hears of it. Until its fence
// stands, the kernel believes the guest's router advertisements.

func isAutoconfigured(address netlink.Addr) bool {
	return address.IP.To4() == nil && address.Flags&unix.IFA_F_PERMANENT == 0
}

// ownAddresses leaves out those that a guest has given the box.
func (i *Interface) ownAddresses() []netlink.Addr {
	if !i.IsGuest {
		return i.addresses
	}
	return slices.DeleteFunc(slices.Clone(i.addresses), isAutoconfigured)
}

// HasHeardGuestsRouter reports whether a guest's interface has addresses or routes from its advertisements.
func (i *Interface) HasHeardGuestsRouter(routed Routes) bool {
	count := routed[i.Index]
	return i.IsGuest && len(i.ownAddresses()) == 0 && len(i.addresses)+count.Advertised+count.Prefixes > 0
}

// ForgetRouters removes those, and reports whether any was still there.
func (i *Interface) ForgetRouters() (removed bool, failures error) {
	note := func(err error) {
		if !errors.Is(err, unix.ESRCH) && !errors.Is(err, unix.EADDRNOTAVAIL) {
			removed = true
			failures = errors.Join(failures, err)
		}
	}
	for _, address := range i.addresses {
		if isAutoconfigured(address) {
			note(netlink.AddrDel(i.link, &netlink.Addr{IPNet: address.IPNet}))
		}
	}
	routes, err := again(func() ([]netlink.Route, error) { return netlink.RouteList(i.link, netlink.FAMILY_V6) })
	if err != nil {
		return removed, fmt.Errorf("list routes: %w", err)
	}
	for _, route := range routes {
		isLearned := route.Protocol == unix.RTPROT_RA || route.Protocol == unix.RTPROT_KERNEL
		if isLearned && (route.Dst == nil || !route.Dst.IP.IsLinkLocalUnicast()) {
			route.Flags = 0 // those that the kernel reports, it does not take
			note(netlink.RouteDel(&route))
		}
	}
	return removed, failures
}
