package nic

import (
	"context"
	"fmt"
	"net/netip"
	"syscall"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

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

func (c RouteCount) plus(d RouteCount) RouteCount {
	return RouteCount{c.Plain + d.Plain, c.Gatewayless + d.Gatewayless, c.Advertised + d.Advertised, c.Prefixes + d.Prefixes}
}

// CountRoutes reads all routing tables.
func CountRoutes() (Routes, error) {
	routed, err := again(func() (Routes, error) {
		routed := Routes{}
		request := nl.NewNetlinkRequest(unix.RTM_GETROUTE, unix.NLM_F_DUMP)
		request.AddData(&nl.RtMsg{})
		return routed, request.ExecuteIter(unix.NETLINK_ROUTE, unix.RTM_NEWROUTE, func(route []byte) bool {
			eachExit(route, func(index int, one RouteCount) { routed[index] = routed[index].plus(one) })
			return true
		})
	})
	if err != nil {
		return nil, fmt.Errorf("list routes: %w", err)
	}
	return routed, nil
}

// WatchRoutes calls changed for each interface that gains or loses such a route, until ctx ends.
func WatchRoutes(ctx context.Context, changed func(index int)) {
	read := func(message syscall.NetlinkMessage) {
		eachExit(message.Data, func(index int, _ RouteCount) { changed(index) })
	}
	watch(ctx, changed, read, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE)
}

func classifyRoute(header *nl.RtMsg, attributes map[uint16]syscall.NetlinkRouteAttr) RouteCount {
	destination, _ := netip.AddrFromSlice(attributes[unix.RTA_DST].Value) // a default route has none
	source, _ := netip.AddrFromSlice(attributes[unix.RTA_PREFSRC].Value)
	isGatewayless := header.Family == unix.AF_INET && header.Scope == unix.RT_SCOPE_LINK
	switch {
	case destination.IsLinkLocalUnicast(), isGatewayless && source.IsLinkLocalUnicast():
		return RouteCount{}
	case header.Protocol == unix.RTPROT_KERNEL && header.Family == unix.AF_INET6:
		return RouteCount{Prefixes: 1}
	case header.Protocol == unix.RTPROT_KERNEL:
		return RouteCount{}
	case header.Protocol == unix.RTPROT_RA:
		return RouteCount{Advertised: 1}
	case isGatewayless && (header.Dst_len == 0 || destination.IsMulticast()):
		return RouteCount{Gatewayless: 1}
	default:
		return RouteCount{Plain: 1}
	}
}

func eachExit(route []byte, visit func(index int, one RouteCount)) {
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
