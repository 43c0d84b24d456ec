// Finds the frames that go by way of a finisher, as package sieve does on a port without the cache.
#pragma once

#include "frame.h"

static __always_inline bool is_trusted(__u8 protocol, bool trusts_udp)
{
	if (protocol == UDP || protocol == FRAGMENT)
		return trusts_udp;
	return protocol == TCP || protocol == ICMP || protocol == IGMP || protocol == ICMPV6;
}

// packet_may_be_unfinished is sieve.FrameMayBeUnfinished, for a type and what follows it.
static __always_inline bool packet_may_be_unfinished(__u32 type, const __u8 *packet, bool trusts_udp)
{
	switch (type) {
	case TYPE_IPV4:
		return !is_trusted(packet[9], trusts_udp);
	case TYPE_IPV6:
		if (packet[6] == HOP_BY_HOP)
			return !is_trusted(READ_ONCE(packet[IPV6_LEN]), trusts_udp);
		return !is_trusted(packet[6], trusts_udp);
	default:
		return type == TYPE_MPLS || type == TYPE_MPLS_MULTICAST || type == TYPE_PPPOE || type == TYPE_FCOE || type == TYPE_NSH;
	}
}

static __always_inline bool may_be_unfinished_at(const struct frame *f, __u32 network, bool trusts_udp)
{
	__u32 type = half(f->head + network - 2);
	if (is_tag(type))
		return f->len >= network + TAG_LEN;
	if (type == TYPE_IPV4 && f->len < network + IPV4_LEN)
		return false;
	if (type == TYPE_IPV6 && f->len < network + IPV6_LEN + UDP_LEN)
		return false;
	return packet_may_be_unfinished(type, f->head + network, trusts_udp);
}

// may_be_unfinished is sieve.MayBeUnfinished.
static __always_inline bool may_be_unfinished(const struct frame *f, bool trusts_udp)
{
	if (is_tag(f->type))
		return f->len >= HEADER_LEN + TAG_LEN && may_be_unfinished_at(f, HEADER_LEN + TAG_LEN, trusts_udp);
	return may_be_unfinished_at(f, HEADER_LEN, trusts_udp);
}
