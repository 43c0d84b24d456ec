// Hands control frames to the daemon. A socket for them would cost every frame of the port a second filter.
#pragma once

#include "control_patterns.h"
#include "lookup.h"

enum control_size {
	CONTROL_RING = 4 << 20,
	// A longer frame, which only a probe of the MTU is, goes with the data.
	MAX_CONTROL_FRAME = 16 << 10,
	// A port may have CONTROL_QUOTA bytes that the daemon is not done with, each frame counting for CONTROL_OVERHEAD more.
	// So a flood on one port overflows only there. Half of the ring is kept for ports with less than QUIET_QUOTA.
	CONTROL_QUOTA = 512 << 10,
	QUIET_QUOTA = 1 << 10,
	CONTROL_OVERHEAD = 256,
};

const enum control_size *control_sizes __attribute__((unused));

struct control_header {
	__u32 index;
	__u32 tag;
};

struct control_record {
	struct control_header header;
	__u8 frame[MAX_CONTROL_FRAME];
};

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, CONTROL_RING);
} control_ring SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct control_record);
} control_room SEC(".maps");

static __always_inline bool has_room(const struct port *in)
{
	__s32 backlog = in->control.passed - in->control.served;
	if (backlog < QUIET_QUOTA)
		return true;
	return backlog < CONTROL_QUOTA && bpf_ringbuf_query(&control_ring, BPF_RB_AVAIL_DATA) < CONTROL_RING / 2;
}

// pass_control is false if the frame is too long.
static __noinline bool pass_control(struct __sk_buff *skb, struct hit *h, struct port *in)
{
	h->place = 0;
	struct control_record *record = bpf_map_lookup_elem(&control_room, &h->place);
	if (!record)
		return false;
	// See load_transport_head.
	__u64 last = h->frame.len - 1;
	barrier_var(last);
	if (last >= MAX_CONTROL_FRAME)
		return false;
	barrier_var(last);
	__u64 len = last + 1;
	__sync_fetch_and_add(&in->control_frames, 1);
	record->header.index = h->index;
	record->header.tag = h->frame.tag;
	if (!has_room(in) || bpf_skb_load_bytes(skb, 0, record->frame, len) || bpf_ringbuf_output(&control_ring, record, sizeof(record->header) + len, 0))
		__sync_fetch_and_add(&in->control_overruns, 1);
	else
		__sync_fetch_and_add(&in->control.passed, len + CONTROL_OVERHEAD);
	return true;
}
