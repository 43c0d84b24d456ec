// Finds the entry of a frame, if the daemon would do with it what that says.
#pragma once

#include "divert.h"
#include "frame.h"

// hit is a frame with its entry. Without CAP_PERFMON the kernel puts a speculation barrier behind whatever is spilled
// to the stack. So this lies in a map, and barrier() keeps the compiler from holding on to what it has read there.
struct hit {
	// entry is zero after a miss, and once the frame has been sent.
	__u32 entry;
	// port and index are where it has arrived.
	__u32 port;
	__u32 index;
	__u32 is_core;
	// found is the entry whose key the frame has.
	__u32 found;
	__u32 is_live;
	__u64 now;
	struct action action;
	__u32 flow;
	__u32 weight;
	// is_checked is set if the sender is to learn what becomes of the frame.
	__u32 is_checked;
	// checksum_at is set if the field there has the sum of the pseudo-header.
	__u32 checksum_at;
	__u16 checksum;
	// These are room for the arguments of helpers.
	__u16 field;
	__u32 place;
	struct key key;
	struct frame frame;
};

static __always_inline struct port *ingress_port(struct hit *h) { return bpf_map_lookup_elem(&ports, &h->port); }

static __always_inline bool find_port(struct hit *h)
{
#pragma unroll
	for (int probe = 0; probe < PORT_PROBES; probe++) {
		h->port = (h->index + probe) % PORTS;
		struct port *port = ingress_port(h);
		if (port && port->index == h->index) {
			h->is_core = port->flags & CORE;
			return true;
		}
	}
	return false;
}

// find_entry sets h->found and what follows from it. Each read depends on the one before, which orders them on any CPU.
static __always_inline bool find_entry(struct hit *h)
{
	__u64 hash = mix(mix(mix(h->key.to ^ common.seed) + h->key.from) + h->key.rest);
	h->place = hash % BUCKETS;
	struct bucket *bucket = bpf_map_lookup_elem(&buckets, &h->place);
	if (!bucket)
		return false;
	__u64 mark = hash >> 48 << 16;
	__u64 number = 0;
#pragma unroll
	for (int i = 0; i < BUCKET_SLOTS; i++) {
		number = READ_ONCE(bucket->slots[i]) ^ mark;
		if (number - 1 < ENTRIES - 1)
			break;
	}
	h->found = number;
	barrier();
	struct entry *e = bpf_map_lookup_elem(&entries, &h->found);
	if (!e || (e->key.to ^ h->key.to) | (e->key.from ^ h->key.from) | (e->key.rest ^ h->key.rest))
		return false;
	__builtin_memcpy((__u64 *)&h->action, (__u64 *)&e->action, sizeof(e->action));
	h->is_live = e->is_live;
	return true;
}

// is_ordinary is false where the decision reads more of a frame than its key has.
static __always_inline bool is_ordinary(const struct frame *f)
{
	if (f->type == TYPE_BRIDGED || f->type == TYPE_EAPOL || f->type == TYPE_PREAUTHENTICATION)
		return false;
	bool is_group = f->head[0] & 1;
	return !is_group && (f->tag || !is_tag(f->type));
}

// is_resolution is that of package inet: the daemon learns the hosts' addresses from these.
static __always_inline bool is_resolution(const struct frame *f)
{
	if (f->type != TYPE_IPV6)
		return f->type == TYPE_ARP;
	__u32 message = f->transport_head[0];
	return f->head[HEADER_LEN + 6] == ICMPV6 && message >= ROUTER_SOLICITATION && message <= NEIGHBOR_ADVERTISEMENT;
}

static __always_inline void make_key(struct hit *h)
{
	const struct frame *f = &h->frame;
	__u64 kind = NO_PRECEDENCE;
	h->key.to = destination(f);
	h->key.from = source(f);
	if (h->is_core) {
		kind = ALIASED;
		h->key.to &= ~0xffULL;
	} else if (f->transport && !f->tag) {
		kind = precedence(f);
	}
	h->key.rest = (__u64)f->tag << 32 | h->port << 16 | kind << 8 | ANY_SET;
}

static __always_inline void set_flow(struct hit *h) { h->flow = h->is_core ? h->frame.head[5] : flow_hash(&h->frame); }

// match tries the entry for all path sets first, which most conversations have.
static __always_inline bool match(struct hit *h)
{
	barrier();
	make_key(h);
	barrier();
	if (find_entry(h)) {
		if (h->action.flags & ADD_FLOW)
			set_flow(h);
		return true;
	}
	if (common.sets < 2)
		return false;
	set_flow(h);
	h->key.rest ^= ANY_SET ^ (h->flow % (__u32)READ_ONCE(common.sets));
	barrier();
	return find_entry(h);
}

// fits_alias is what alias.Chooser asks of a frame, besides its length.
static __always_inline bool fits_alias(const struct frame *f, __u32 flags, bool is_super)
{
	if (flags & (WRAPS_RARE | WRAPS_UDP) && packet_may_be_unfinished(f->type, f->head + HEADER_LEN, !(flags & WRAPS_UDP)))
		return false;
	if (is_super) {
		// Anything but TCP may be a tunnel, whose segments are longer than they seem.
		return !(flags & NARROWS) || (f->transport && f->protocol == TCP);
	}
	return f->len >= MIN_UNPADDED || (f->transport && f->end <= f->len);
}

// A sender notes in the kernel's buffer that it has cut such a packet. Passed on by a veth, the note makes
// the receiver skip the checksum and then drop the packet. A copy through the daemon has no note.
static __always_inline bool is_vxlan_with_remote_sum(const struct frame *f)
{
	const __u32 flags = 0x08200000;
	return f->transport && f->protocol == UDP && word(f->transport_head + UDP_LEN) == flags;
}

static __always_inline bool fits(const struct frame *f, const struct action *action)
{
	if (is_vxlan_with_remote_sum(f))
		return false;
	if (is_tag(f->type) && !(action->flags & TAKES_INNER_TAGS))
		return false;
	__u32 longest = f->len;
	__u32 segment = f->segment_size;
	if (segment) {
		segment += f->transport ? f->transport + transport_len(f) : HEADER_LEN;
		if (segment < longest)
			longest = segment;
	}
	// As on the kernel bridge, a second tag does not count.
	if (is_tag(f->type))
		longest -= TAG_LEN;
	return longest <= action->longest && (!(action->flags & TO_ALIAS) || fits_alias(f, action->flags, segment));
}

static __always_inline bool is_empty(const struct backlog *way) { return (__s32)(way->passed - way->served) <= 0; }

// go_live lets a frame pass if it overtakes none. An alias's entry keeps asking that until it is
// mature, since another of the neighbour's workers may still send wrapped frames of its conversation.
static __noinline bool go_live(struct hit *h, const struct port *in)
{
	struct entry *e = bpf_map_lookup_elem(&entries, &h->found);
	if (!e || !is_empty(&in->by_socket) || !is_empty(&in->by_tap))
		return false;
	if (!h->is_core || e->is_mature)
		e->is_live = true;
	return true;
}

// suspend_entry keeps an entry's next frames from overtaking one that the daemon has to segment.
static __noinline void suspend_entry(struct hit *h)
{
	struct entry *e = bpf_map_lookup_elem(&entries, &h->found);
	if (e && h->frame.len > h->action.longest && !h->frame.segment_size)
		e->is_live = false;
}

// look_up reports whether the frame in h has an entry that may be used now.
static __always_inline bool look_up(struct __sk_buff *skb, struct hit *h)
{
	if (!is_ordinary(&h->frame) || !read_packet(skb, &h->frame))
		return false;
	if (!h->is_core && is_resolution(&h->frame))
		return false;
	if (!match(h))
		return false;
	if (!fits(&h->frame, &h->action)) {
		suspend_entry(h);
		return false;
	}
	h->now = bpf_ktime_get_coarse_ns();
	struct port *in = ingress_port(h);
	if (!in || in->is_unhooked || h->now >= common.expires || (!h->is_live && !go_live(h, in)))
		return false;
	if (in->hit_at != h->now)
		in->hit_at = h->now;
	if (h->is_core && in->heard_at != h->now)
		in->heard_at = h->now;
	return true;
}
