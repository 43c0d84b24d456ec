// Reads a frame as packages ether, inet and alias do.
#pragma once

#include "layout.h"

enum {
	ADDRESSES_LEN = 12,
	HEADER_LEN = 14,
	TAG_LEN = 4,
	MIN_UNPADDED = 60,
	IPV4_LEN = 20,
	IPV6_LEN = 40,
	UDP_LEN = 8,
	TCP_LEN = 20,
	HEAD_LEN = HEADER_LEN + IPV6_LEN + TCP_LEN,
	MAX_EXTENSIONS = 3,
};

enum {
	TYPE_IPV4 = 0x0800,
	TYPE_ARP = 0x0806,
	TYPE_CTAG = 0x8100,
	TYPE_IPV6 = 0x86dd,
	TYPE_MPLS = 0x8847,
	TYPE_MPLS_MULTICAST = 0x8848,
	TYPE_PPPOE = 0x8864,
	TYPE_EAPOL = 0x888e,
	TYPE_STAG = 0x88a8,
	TYPE_BRIDGED = 0x88b5,
	TYPE_PREAUTHENTICATION = 0x88c7,
	TYPE_FCOE = 0x8906,
	TYPE_NSH = 0x894f,
};

enum {
	HOP_BY_HOP = 0,
	ICMP = 1,
	IGMP = 2,
	TCP = 6,
	UDP = 17,
	ROUTING = 43,
	FRAGMENT = 44,
	ICMPV6 = 58,
	DESTINATION_OPTIONS = 60,
	SCTP = 132,
};

enum {
	ROUTER_SOLICITATION = 133,
	NEIGHBOR_ADVERTISEMENT = 136,
};

// frame is what has been read of one. The kernel holds the outer tag apart, so no offset or length counts that.
struct frame {
	__u32 len;
	__u32 tag;
	__u32 type;
	// segment_size is set for a super-frame.
	__u32 segment_size;
	// transport is where the IP headers end, and zero in any other frame. end is where the packet says it does.
	__u32 transport;
	__u32 end;
	// protocol is FRAGMENT for every fragment.
	__u32 protocol;
	__u8 transport_head[TCP_LEN];
	// This puts the IP header on a word's boundary.
	__u16 unused;
	// Beyond len it has bytes of an earlier frame.
	__u8 head[HEAD_LEN];
};

static __always_inline __u32 half(const __u8 *at) { return bpf_ntohs(*(const __u16 *)at); }
static __always_inline __u32 word(const __u8 *at) { return bpf_ntohl(*(const __u32 *)at); }

static __always_inline __u64 destination(const struct frame *f) { return (__u64)half(f->head) << 32 | word(f->head + 2); }
static __always_inline __u64 source(const struct frame *f) { return (__u64)word(f->head + 6) << 16 | half(f->head + 10); }

static __always_inline bool is_tag(__u32 type) { return type == TYPE_CTAG || type == TYPE_STAG; }

static __always_inline bool is_in_vlan(const struct frame *f) { return f->tag & 0xfff; }

static __always_inline bool has_marker(const struct frame *f, __u32 marker)
{
	return f->type == TYPE_BRIDGED && f->len >= HEADER_LEN + 4 && word(f->head + HEADER_LEN) >> 8 == marker;
}

static __always_inline bool read_head(struct __sk_buff *skb, struct frame *f)
{
	__u64 len = skb->len;
	f->len = len;
	if (len > HEAD_LEN)
		len = HEAD_LEN;
	if (len < HEADER_LEN || bpf_skb_load_bytes(skb, 0, f->head, len))
		return false;
	f->type = half(f->head + ADDRESSES_LEN);
	f->segment_size = skb->gso_size;
	f->tag = 0;
	if (skb->vlan_present)
		f->tag = (__u32)bpf_ntohs(skb->vlan_proto) << 16 | (__u16)skb->vlan_tci;
	return true;
}

static __always_inline void copy_transport_head(struct frame *f, __u32 from)
{
	__builtin_memcpy((__u32 *)f->transport_head, (__u32 *)(f->head + from), TCP_LEN);
}

static __noinline bool load_transport_head(struct __sk_buff *skb, struct frame *f)
{
	if (f->transport >= f->len)
		return f->transport == f->len;
	// Only in this form does the verifier of Linux 6.1 see that the length is not zero.
	__u64 last = f->len - f->transport - 1;
	barrier_var(last);
	if (last >= TCP_LEN)
		last = TCP_LEN - 1;
	barrier_var(last);
	return !bpf_skb_load_bytes(skb, f->transport, f->transport_head, last + 1);
}

static __always_inline bool read_ipv4(struct __sk_buff *skb, struct frame *f)
{
	const __u8 *ip = f->head + HEADER_LEN;
	__u32 size = (ip[0] & 0xf) * 4;
	if (f->len < HEADER_LEN + IPV4_LEN || ip[0] >> 4 != 4 || size < IPV4_LEN)
		return false;
	f->transport = HEADER_LEN + size;
	f->end = HEADER_LEN + half(ip + 2);
	f->protocol = half(ip + 6) & 0x3fff ? FRAGMENT : ip[9];
	if (size > IPV4_LEN)
		return load_transport_head(skb, f);
	copy_transport_head(f, HEADER_LEN + IPV4_LEN);
	return true;
}

static __always_inline bool is_extension(__u32 protocol)
{
	return protocol == HOP_BY_HOP || protocol == ROUTING || protocol == DESTINATION_OPTIONS;
}

static __noinline bool read_ipv6(struct __sk_buff *skb, struct frame *f)
{
	const __u8 *ip = f->head + HEADER_LEN;
	if (f->len < HEADER_LEN + IPV6_LEN || ip[0] >> 4 != 6)
		return false;
	f->transport = HEADER_LEN + IPV6_LEN;
	f->end = HEADER_LEN + IPV6_LEN + half(ip + 4);
	f->protocol = ip[6];
	copy_transport_head(f, HEADER_LEN + IPV6_LEN);
	for (int skipped = 0; is_extension(f->protocol); skipped++) {
		f->protocol = f->transport_head[0];
		f->transport += 8 + 8 * f->transport_head[1];
		if (skipped == MAX_EXTENSIONS || !load_transport_head(skb, f))
			return false;
	}
	return true;
}

// read_packet is false for a frame that calls itself IP, and is damaged or too involved.
static __always_inline bool read_packet(struct __sk_buff *skb, struct frame *f)
{
	f->transport = 0;
	if (f->type == TYPE_IPV4)
		return read_ipv4(skb, f);
	return f->type != TYPE_IPV6 || read_ipv6(skb, f);
}

static __always_inline __u32 precedence(const struct frame *f)
{
	if (f->type == TYPE_IPV6)
		return f->head[HEADER_LEN] >> 1 & 7;
	return f->head[HEADER_LEN + 1] >> 5;
}

// transport_len is the size of the header that each segment repeats after IP's, or zero.
static __always_inline __u32 transport_len(const struct frame *f)
{
	const __u32 data_offset_at = 12;
	if (f->protocol == UDP)
		return UDP_LEN;
	if (f->protocol == TCP && f->len > f->transport + data_offset_at)
		return (f->transport_head[data_offset_at] >> 4) * 4;
	return 0;
}

static __always_inline __u64 mix(__u64 x)
{
	x = (x ^ x >> 32) * 0x9e3779b97f4a7c15;
	return x ^ x >> 29;
}

// flow_hash is that of package forward, bit for bit.
static __always_inline __u8 flow_hash(const struct frame *f)
{
	if (!f->transport)
		return mix(mix(destination(f)) + mix(source(f))) >> 56;
	const __u8 *ip = f->head + HEADER_LEN;
	__u64 from = 0;
	__u64 to = 0;
	if (f->type == TYPE_IPV4) {
		from = mix(word(ip + 12));
		to = mix(word(ip + 16));
	} else {
#pragma unroll
		for (int i = 0; i < 16; i += 4) {
			from = mix(from + word(ip + 8 + i));
			to = mix(to + word(ip + 24 + i));
		}
	}
	bool has_ports = f->protocol == TCP || f->protocol == UDP || f->protocol == SCTP;
	if (has_ports && f->len >= f->transport + 4) {
		from = mix(from + half(f->transport_head));
		to = mix(to + half(f->transport_head + 2));
	}
	return mix(from + to) >> 56;
}

static __always_inline __u32 pseudo_sum(const struct frame *f, __u32 len)
{
	const __u8 *ip = f->head + HEADER_LEN;
	__u64 sum = f->protocol + len;
	if (f->type == TYPE_IPV4) {
		sum += (__u64)word(ip + 12) + word(ip + 16);
	} else {
#pragma unroll
		for (int i = 8; i < IPV6_LEN; i += 4)
			sum += word(ip + i);
	}
#pragma unroll
	for (int fold = 0; fold < 4; fold++)
		sum = (sum >> 16) + (sum & 0xffff);
	return sum;
}
