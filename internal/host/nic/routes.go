package nic

import (
	"context"
	"fmt"
	"net/netip"
	"syscall"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Routes counts the routes through each interface, apart from those that the kernel makes itself.
type Routes map[int]int

// CountRoutes reads all routing tables.
func CountRoutes() (Routes, error) {
	routed, err := again(func() (Routes, error) {
		routed := Routes{}
		request := nl.NewNetlinkRequest(unix.RTM_GETROUTE, unix.NLM_F_DUMP)
		request.AddData(&nl.RtMsg{})
		return routed, request.ExecuteIter(unix.NETLINK_ROUTE, unix.RTM_NEWROUTE, func(route []byte) bool {
			eachExit(route, func(index int) { routed[index]++ })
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
	read := func(message syscall.NetlinkMessage) { eachExit(message.Data, changed) }
	watch(ctx, changed, read, unix.RTNLGRP_IPV4_ROUTE, unix.RTNLGRP_IPV6_ROUTE)
}

func eachExit(route []byte, visit func(index int)) {
	if len(route) < unix.SizeofRtMsg {
		return
	}
	header := nl.DeserializeRtMsg(route)
	if header.Type != unix.RTN_UNICAST || header.Protocol == unix.RTPROT_KERNEL || header.Flags&unix.RTM_F_CLONED != 0 {
		return
	}
	native := nl.NativeEndian()
	attributes, _ := nl.ParseRouteAttrAsMap(route[unix.SizeofRtMsg:]) // what cannot be read leads nowhere
	if destination, ok := netip.AddrFromSlice(attributes[unix.RTA_DST].Value); ok && destination.IsLinkLocalUnicast() {
		return
	}
	if exit := attributes[unix.RTA_OIF].Value; len(exit) == 4 {
		visit(int(native.Uint32(exit)))
	}
	for hops := attributes[unix.RTA_MULTIPATH].Value; len(hops) >= unix.SizeofRtNexthop; {
		visit(int(native.Uint32(hops[4:])))
		length := max(int(native.Uint16(hops)), unix.SizeofRtNexthop)
		hops = hops[min(length, len(hops)):]
	}
}
