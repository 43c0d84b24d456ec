package nic

import (
	"context"
	"syscall"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const (
	// resubscribePause keeps a lasting failure from spinning.
	resubscribePause = 10 * time.Millisecond
	// pollPause is the time between looks at everything while there is no subscription.
	pollPause = 200 * time.Millisecond
)

// Everything stands for all interfaces, when events may have been missed.
const Everything = 0

// Watch calls changed with the index of each interface whose state, addresses,
// queueing discipline or filters change, until ctx ends.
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
	watch(ctx, changed, read, unix.RTNLGRP_LINK, unix.RTNLGRP_TC, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR)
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

func watch(ctx context.Context, changed func(index int), read func(syscall.NetlinkMessage), groups ...uint) {
	for ctx.Err() == nil {
		watchUntilError(ctx, changed, read, groups)
		time.Sleep(resubscribePause)
	}
}

// watchUntilError ends when a burst of events overflows the socket, among others.
func watchUntilError(ctx context.Context, changed func(index int), read func(syscall.NetlinkMessage), groups []uint) {
	socket, err := nl.Subscribe(unix.NETLINK_ROUTE, groups...)
	if err != nil {
		changed(Everything)
		time.Sleep(pollPause)
		return
	}
	defer socket.Close()
	defer context.AfterFunc(ctx, socket.Close)()
	changed(Everything)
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
