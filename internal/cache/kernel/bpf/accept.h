// Makes a hit ready to be sent, and counts it.
#pragma once

#include "lookup.h"

// A redirect does not say what became of its frame. Sending a copy does, and costs more. So a port has that check for
// one frame in each tick of the clock, an edge port with little traffic for all, and any port for all once it has refused one.
enum {
	LIGHT_LOAD = 32,
	LOAD_OF_SUPER = 16,
	REFUSAL_MEMORY = 100 * 1000 * 1000,
};

static __always_inline bool needs_send_check(struct port *out, const struct hit *h)
{
	if (out->sent_at != h->now) {
		out->sent_at = h->now;
		out->was_busy = out->load > LIGHT_LOAD;
		out->load = 0;
	}
	__u32 load = out->load;
	if (load <= LIGHT_LOAD) {
		out->load = load + (h->frame.segment_size ? LOAD_OF_SUPER : 1);
		// The second, so that a lone frame is not delayed.
		bool is_sample = load == 1 || load == LOAD_OF_SUPER;
		if (is_sample || (h->action.flags & TO_EDGE && !out->was_busy))
			return true;
	}
	return out->refused_at + REFUSAL_MEMORY > h->now;
}

// weigh is alias.Weight, but for the question whether a checksum is still to be made.
static __always_inline __u32 weigh(struct hit *h)
{
	const struct frame *f = &h->frame;
	if (!f->transport)
		return f->len - ADDRESSES_LEN;
	__u32 header_len = transport_len(f);
	__u32 len = f->len - f->transport;
	if (!f->segment_size) {
		if (f->end < f->len)
			len = f->end > f->transport ? f->end - f->transport : 0;
		__u32 at = f->protocol == TCP ? 16 : 6;
		__u16 of_tcp = READ_ONCE(*(__u16 *)(f->transport_head + 16));
		__u16 of_udp = READ_ONCE(*(__u16 *)(f->transport_head + 6));
		h->checksum = f->protocol == TCP ? of_tcp : of_udp;
		if (header_len && len >= at + 2)
			h->checksum_at = f->transport + at;
	}
	__u32 weight = len > header_len ? len - header_len : 1;
	if (h->checksum_at && bpf_ntohs(h->checksum) != pseudo_sum(f, len))
		h->checksum_at = 0;
	return weight;
}

static __always_inline void count(struct count *to, const struct hit *h)
{
	__sync_fetch_and_add(&to->traffic, 1ULL << BYTE_BITS | h->frame.len);
	if (h->weight)
		__sync_fetch_and_add(&to->weight, h->weight);
}

// is_plain holds for a hit that is counted at once.
static __always_inline bool is_plain(const struct hit *h) { return !(h->is_checked | h->checksum_at); }

static __always_inline struct port *egress_port(struct hit *h)
{
	h->place = h->action.port;
	return bpf_map_lookup_elem(&ports, &h->place);
}

// accept_hit follows look_up. From here on the frame is the cache's to send.
static __always_inline void accept_hit(struct hit *h)
{
	barrier();
	h->entry = h->found;
	if (h->action.flags & ADD_FLOW)
		h->action.addresses[5] = h->flow;
	h->checksum_at = 0;
	h->weight = h->action.flags & WEIGH ? weigh(h) : 0;
	barrier();
	struct port *out = egress_port(h);
	h->is_checked = out && !(h->action.flags & TO_BOX) && needs_send_check(out, h);
	struct entry *e = bpf_map_lookup_elem(&entries, &h->entry);
	if (e && is_plain(h))
		count(&e->sent, h);
}
