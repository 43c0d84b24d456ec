package rtnl

import (
	"context"
	"syscall"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/host/nic"
)

const (
	// resubscribePause keeps a lasting failure from spinning.
	resubscribePause = 10 * time.Millisecond
	// pollPause is the time between looks at everything while there is no subscription.
	pollPause = 200 * time.Millisecond
)

// Watch calls changed with the index of each interface whose state, addresses,
// qdiscs or filters change, until ctx ends.
func Watch(ctx context.Context, changed func(index int)) {
	read := func(message syscall.NetlinkMessage) {
		// A filter that the kernel refuses makes and unmakes its chain, which must not lead to another attempt.
		if message.Header.Type == unix.RTM_NEWCHAIN || message.Header.Type == unix.RTM_DELCHAIN {
			return
		}
		if isOfLinkLocalIPv6(message) {
			return
		}
		// ifinfomsg, ifaddrmsg and tcmsg all have the index at this offset.
		if len(message.Data) >= 8 {
			changed(int(int32(nl.NativeEndian().Uint32(message.Data[4:]))))
		}
	}
	Subscribe(ctx, changed, read, unix.RTNLGRP_LINK, unix.RTNLGRP_TC, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR)
}

// isOfLinkLocalIPv6 holds for the address that each interface gets soon after it comes up, and which tells of no use.
func isOfLinkLocalIPv6(message syscall.NetlinkMessage) bool {
	isOfAddress := message.Header.Type == unix.RTM_NEWADDR || message.Header.Type == unix.RTM_DELADDR
	if !isOfAddress || len(message.Data) < unix.SizeofIfAddrmsg {
		return false
	}
	address := nl.DeserializeIfAddrmsg(message.Data)
	return address.Family == unix.AF_INET6 && address.Scope == unix.RT_SCOPE_LINK
}

// Subscribe reads the events of some groups until ctx ends. It calls changed with nic.Everything whenever some may have been missed.
func Subscribe(ctx context.Context, changed func(index int), read func(syscall.NetlinkMessage), groups ...uint) {
	for ctx.Err() == nil {
		watchUntilError(ctx, changed, read, groups)
		time.Sleep(resubscribePause)
	}
}

// watchUntilError ends when a burst of events overflows the socket, among others.
func watchUntilError(ctx context.Context, changed func(index int), read func(syscall.NetlinkMessage), groups []uint) {
	socket, err := nl.Subscribe(unix.NETLINK_ROUTE, groups...)
	if err != nil {
		changed(nic.Everything)
		time.Sleep(pollPause)
		return
	}
	defer socket.Close()
	defer context.AfterFunc(ctx, socket.Close)()
	changed(nic.Everything)
	for {
		messages, _, err := socket.Receive()
		if err != nil {
			return
		}
		for _, message := range messages {
			read(message)
		}
	}
}
