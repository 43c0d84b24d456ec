// Carries out the action of a hit.
#pragma once

#include <linux/pkt_cls.h>

#include "accept.h"

enum {
	// BRIDGE_MARK is netdev.SocketMark, which lets a frame through the fence.
	BRIDGE_MARK = 0xb71d6e00,
	// RETURNED_MARK is on a frame that comes in again, for the daemon.
	RETURNED_MARK = 0xb71d6e01,
};

enum {
	// QUEUE_FULL is NET_XMIT_DROP.
	QUEUE_FULL = 1,
	// CONGESTED is NET_XMIT_CN: the frame is queued, and an earlier one of its source was dropped for it.
	CONGESTED = 2,
};

static __always_inline bool set_addresses(struct __sk_buff *skb, const __u8 *addresses)
{
	__u8 *frame = (__u8 *)(long)skb->data;
	if (frame + ADDRESSES_LEN > (__u8 *)(long)skb->data_end)
		return false;
	__builtin_memcpy((__u16 *)frame, (const __u16 *)addresses, ADDRESSES_LEN);
	return true;
}

static __noinline bool set_tag(struct __sk_buff *skb, const __u32 *tag)
{
	if (skb->vlan_present && bpf_skb_vlan_pop(skb))
		return false;
	return !*tag || !bpf_skb_vlan_push(skb, bpf_htons(*tag >> 16), *tag & 0xffff);
}

static __always_inline bool rewrite(struct __sk_buff *skb, const struct hit *h, const __u8 *addresses, const __u32 *tag)
{
	if (h->action.flags & READDRESS && !set_addresses(skb, addresses))
		return false;
	return !(h->action.flags & RETAG) || set_tag(skb, tag);
}

static __always_inline int redirect(const struct hit *h) { return bpf_redirect(h->action.index, h->action.flags & TO_BOX ? BPF_F_INGRESS : 0); }

static __noinline int fail(struct hit *h)
{
	struct port *out = egress_port(h);
	h->entry = 0;
	if (out)
		__sync_fetch_and_add(&out->failed, 1);
	return TC_ACT_SHOT;
}

// awaits_checksum asks the only helper that knows: it leaves such a frame's field alone.
static __always_inline bool awaits_checksum(struct __sk_buff *skb, struct hit *h)
{
	if (bpf_l4_csum_replace(skb, h->checksum_at, 0, 1, 2) || bpf_skb_load_bytes(skb, h->checksum_at, &h->field, 2) || h->field == h->checksum)
		return true;
	bpf_skb_store_bytes(skb, h->checksum_at, &h->checksum, 2, 0);
	return false;
}

// send_and_count is for a hit that is not counted yet.
static __noinline int send_and_count(struct __sk_buff *skb, struct hit *h)
{
	if (h->checksum_at && !awaits_checksum(skb, h))
		h->weight = 0;
	int outcome = h->is_checked ? bpf_clone_redirect(skb, h->action.index, 0) : 0;
	struct entry *e = bpf_map_lookup_elem(&entries, &h->entry);
	h->entry = 0;
	if (!e)
		return TC_ACT_SHOT;
	bool has_own_qdisc = h->action.flags & TO_OWN_QDISC;
	if (!outcome || (outcome == CONGESTED && !has_own_qdisc)) {
		count(&e->sent, h);
		return h->is_checked ? TC_ACT_STOLEN : redirect(h);
	}
	struct port *out = egress_port(h);
	if (out)
		out->refused_at = h->now;
	if (has_own_qdisc && (outcome == QUEUE_FULL || outcome == CONGESTED)) {
		count(&e->unsent, h);
		return TC_ACT_STOLEN;
	}
	return rewrite(skb, h, h->frame.head, &h->frame.tag) ? TC_ACT_UNSPEC : fail(h);
}

// send returns TC_ACT_UNSPEC if the port has refused the frame, which is then as it came.
static __always_inline int send(struct __sk_buff *skb, struct hit *h)
{
	if (!rewrite(skb, h, h->action.addresses, &h->action.tag))
		return fail(h);
	skb->mark = h->action.flags & TO_BOX ? 0 : BRIDGE_MARK;
	skb->priority = h->action.priority;
	if (!is_plain(h))
		return send_and_count(skb, h);
	h->entry = 0;
	return redirect(h);
}
