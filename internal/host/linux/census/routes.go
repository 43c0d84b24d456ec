package census

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"syscall"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/nic"
)

// CountRoutes reads all routing tables.
func CountRoutes() (nic.Routes, error) {
	routed, err := rtnl.Dump(func() (nic.Routes, error) {
		routed := nic.Routes{}
		request := nl.NewNetlinkRequest(unix.RTM_GETROUTE, unix.NLM_F_DUMP)
		request.AddData(&nl.RtMsg{})
		return routed, request.ExecuteIter(unix.NETLINK_ROUTE, unix.RTM_NEWROUTE, func(route []byte) bool {
			eachExit(route, func(index int, one nic.RouteCount) { routed[index] = sum(routed[index], one) })
			return true
		})
	})
	if err != nil {
		return nil, fmt.Errorf("list routes: %w", err)
	}
	return routed, nil
}

func sum(a, b nic.RouteCount) nic.RouteCount {
	a.Plain += b.Plain
	a.Gatewayless += b.Gatewayless
	a.Advertised += b.Advertised
	a.Prefixes += b.Prefixes
	return a
}

// WatchRoutes calls changed for each interface that gains or loses such a route, until ctx ends.
func WatchRoutes(ctx context.Context, changed func(index int)) {
	read := func(message syscall.NetlinkMessage) {
		eachExit(message.Data, func(index int, _ nic.RouteCount) { changed(index) })
	}
	rtnl.Subscribe(ctx, changed, read, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE)
}

func classifyRoute(header *nl.RtMsg, attributes map[uint16]syscall.NetlinkRouteAttr) nic.RouteCount {
	destination, _ := netip.AddrFromSlice(attributes[unix.RTA_DST].Value) // a default route has none
	source, _ := netip.AddrFromSlice(attributes[unix.RTA_PREFSRC].Value)
	isGatewayless := header.Family == unix.AF_INET && header.Scope == unix.RT_SCOPE_LINK
	switch {
	case destination.IsLinkLocalUnicast(), isGatewayless && source.IsLinkLocalUnicast():
		return nic.RouteCount{}
	case header.Protocol == unix.RTPROT_KERNEL && header.Family == unix.AF_INET6:
		return nic.RouteCount{Prefixes: 1}
	case header.Protocol == unix.RTPROT_KERNEL:
		return nic.RouteCount{}
	case header.Protocol == unix.RTPROT_RA:
		return nic.RouteCount{Advertised: 1}
	case isGatewayless && (header.Dst_len == 0 || destination.IsMulticast()):
		return nic.RouteCount{Gatewayless: 1}
	default:
		return nic.RouteCount{Plain: 1}
	}
}

func eachExit(route []byte, visit func(index int, one nic.RouteCount)) {
	if len(route) < unix.SizeofRtMsg {
		return
	}
	header := nl.DeserializeRtMsg(route)
	if header.Type != unix.RTN_UNICAST || header.Flags&unix.RTM_F_CLONED != 0 {
		return
	}
	native := nl.NativeEndian()
	attributes, _ := nl.ParseRouteAttrAsMap(route[unix.SizeofRtMsg:]) // what cannot be read leads nowhere
	one := classifyRoute(header, attributes)
	if one.Total() == 0 {
		return
	}
	if exit := attributes[unix.RTA_OIF].Value; len(exit) == 4 {
		visit(int(native.Uint32(exit)), one)
	}
	for hops := attributes[unix.RTA_MULTIPATH].Value; len(hops) >= unix.SizeofRtNexthop; {
		visit(int(native.Uint32(hops[4:])), one)
		length := max(int(native.Uint16(hops)), unix.SizeofRtNexthop)
		hops = hops[min(length, len(hops)):]
	}
}

// ForgetRouters removes the addresses and routes that router advertisements have brought, and reports whether any was still there.
func ForgetRouters(i *nic.Interface) (removed bool, failures error) {
	note := func(err error) {
		if !errors.Is(err, unix.ESRCH) && !errors.Is(err, unix.EADDRNOTAVAIL) {
			removed = true
			failures = errors.Join(failures, err)
		}
	}
	for _, address := range i.Addresses {
		if address.IsAutoconfigured() {
			note(netlink.AddrDel(rtnl.Link(i.Index), rtnl.Addr(address.Prefix)))
		}
	}
	routes, err := rtnl.Dump(func() ([]netlink.Route, error) { return netlink.RouteList(rtnl.Link(i.Index), netlink.FAMILY_V6) })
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
