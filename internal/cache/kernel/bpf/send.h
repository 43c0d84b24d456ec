// Carries out an entry's action, and counts the frame.
#pragma once

#include <linux/pkt_cls.h>

#include "lookup.h"

enum mark {
	// BRIDGE_MARK is netdev.SocketMark, which lets a frame through the fence.
	BRIDGE_MARK = 0xb71d6e00,
	// RETURNED_MARK is on a frame that comes in again, for the daemon.
	RETURNED_MARK = 0xb71d6e01,
};

const enum mark *marks __attribute__((unused));

// A redirect does not say what became of its frame. Sending a copy does, and costs more. So
// a port gets that for a few frames in each tick of the clock, and for all once it has refused one.
enum {
	CHECKS_PER_TICK = 32,
	CHECKS_FOR_SUPER = 16,
	REFUSAL_MEMORY = 100 * 1000 * 1000,
	// QUEUE_FULL is NET_XMIT_DROP.
	QUEUE_FULL = 1,
};

static __always_inline bool takes_check(struct port *out, __u64 now, bool is_super)
{
	if (out->credit_at != now) {
		out->credit_at = now;
		out->credit = CHECKS_PER_TICK;
	}
	if (out->credit <= 0)
		return out->refused_at + REFUSAL_MEMORY > now;
	out->credit -= is_super ? CHECKS_FOR_SUPER : 1;
	return true;
}

// awaits_checksum asks the only helper that knows: it leaves such a frame's field alone.
static __always_inline bool awaits_checksum(struct __sk_buff *skb, struct hit *h, __u32 at, const __u8 *field)
{
	if (bpf_l4_csum_replace(skb, at, 0, 1, 2) || bpf_skb_load_bytes(skb, at, h->bytes, 2) || half(h->bytes) == half(field))
		return true;
	bpf_skb_store_bytes(skb, at, field, 2, 0);
	return false;
}

// weigh is alias.Weight.
static __always_inline __u32 weigh(struct __sk_buff *skb, struct hit *h)
{
	const struct frame *f = &h->frame;
	if (!f->transport)
		return f->len - ADDRESSES_LEN;
	__u32 header_len = transport_len(f);
	__u32 len = f->len - f->transport;
	if (!skb->gso_size) {
		if (f->end < f->len)
			len = f->end > f->transport ? f->end - f->transport : 0;
		__u32 at = f->protocol == TCP ? 16 : 6;
		__u32 field = f->protocol == TCP ? half(f->transport_head + 16) : half(f->transport_head + 6);
		if (header_len && len >= at + 2 && field == pseudo_sum(f, len)) {
			*(__u16 *)(h->bytes + 2) = bpf_htons(field);
			if (!awaits_checksum(skb, h, f->transport + at, h->bytes + 2))
				return 0;
		}
	}
	return len > header_len ? len - header_len : 1;
}

static __always_inline bool set_tag(struct __sk_buff *skb, __u32 tag)
{
	if (skb->vlan_present && bpf_skb_vlan_pop(skb))
		return false;
	return !tag || !bpf_skb_vlan_push(skb, bpf_htons(tag >> 16), tag & 0xffff);
}

static __always_inline bool rewrite(struct __sk_buff *skb, struct hit *h, const struct action *action)
{
	if (action->flags & READDRESS) {
		__builtin_memcpy((__u32 *)h->bytes, (const __u32 *)action->addresses, ADDRESSES_LEN);
		if (action->flags & ADD_FLOW)
			h->bytes[5] = h->flow;
		if (bpf_skb_store_bytes(skb, 0, h->bytes, ADDRESSES_LEN, 0))
			return false;
	}
	return !(action->flags & RETAG) || set_tag(skb, action->tag);
}

static __always_inline bool undo_rewrite(struct __sk_buff *skb, const struct frame *f, const struct action *action)
{
	if (action->flags & READDRESS && bpf_skb_store_bytes(skb, 0, f->head, ADDRESSES_LEN, 0))
		return false;
	return !(action->flags & RETAG) || set_tag(skb, f->tag);
}

static __always_inline void count(struct count *to, __u32 len, __u32 weight)
{
	__sync_fetch_and_add(&to->frames, 1);
	__sync_fetch_and_add(&to->bytes, len);
	if (weight)
		__sync_fetch_and_add(&to->weight, weight);
}

static __always_inline void note_arrival(struct port *in, __u64 now)
{
	if (in->hit_at != now)
		in->hit_at = now;
	if (in->flags & CORE && in->heard_at != now)
		in->heard_at = now;
}

// send returns TC_ACT_UNSPEC if the port has refused the frame, which is then as it came.
static __always_inline int send(struct __sk_buff *skb, struct hit *h, struct port *in)
{
	struct entry *e = bpf_map_lookup_elem(&entries, &h->entry);
	h->entry = 0;
	if (!e)
		return TC_ACT_SHOT;
	h->place = e->action.port;
	struct port *out = bpf_map_lookup_elem(&ports, &h->place);
	if (!out)
		return TC_ACT_SHOT;
	note_arrival(in, h->now);
	__u32 weight = e->action.flags & WEIGH ? weigh(skb, h) : 0;
	if (!rewrite(skb, h, &e->action))
		goto failed;
	if (out->flags & LOCAL) {
		skb->mark = 0;
		count(&e->sent, h->frame.len, weight);
		return bpf_redirect(out->index, BPF_F_INGRESS);
	}
	skb->mark = BRIDGE_MARK;
	skb->priority = e->action.priority;
	if (!takes_check(out, h->now, skb->gso_size)) {
		count(&e->sent, h->frame.len, weight);
		return bpf_redirect(out->index, 0);
	}
	int outcome = bpf_clone_redirect(skb, out->index, 0);
	if (!outcome) {
		count(&e->sent, h->frame.len, weight);
		return TC_ACT_STOLEN;
	}
	out->refused_at = h->now;
	if (outcome == QUEUE_FULL && out->flags & RANKED) {
		count(&e->unsent, h->frame.len, weight);
		return TC_ACT_STOLEN;
	}
	if (undo_rewrite(skb, &h->frame, &e->action))
		return TC_ACT_UNSPEC;
failed:
	count(&e->unsent, h->frame.len, weight);
	__sync_fetch_and_add(&out->failed, 1);
	return TC_ACT_SHOT;
}
