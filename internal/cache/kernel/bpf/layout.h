// The memory that the programs share with the daemon. bpf2go gives Go these same types.
#pragma once

#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

enum size {
	// Entry 0 stands for none.
	ENTRIES = 1 << 16,
	BUCKETS = 1 << 15,
	BUCKET_SLOTS = 8,
	// A port's record is within PORT_PROBES places after its interface's index.
	PORTS = 1 << 12,
	PORT_PROBES = 4,
	BYTE_BITS = 38,
};

// What a key holds where an untagged IP packet has its precedence, and in place of a path set.
enum key_value {
	NO_PRECEDENCE = 8,
	ALIASED = 9,
	ANY_SET = 0xff,
};

// key is all that the decision has read of a frame. An alias is in it without its flow.
struct key {
	__u64 to;
	__u64 from;
	// From the top: the outer tag (32 bits), the port (16), the precedence (8) and the path set (8).
	__u64 rest;
};

enum action_flag {
	READDRESS = 1 << 0,
	RETAG = 1 << 1,
	// ADD_FLOW ends the new destination with the frame's flow.
	ADD_FLOW = 1 << 2,
	// WEIGH is set if the frame bears an alias on either side.
	WEIGH = 1 << 3,
	TO_ALIAS = 1 << 4,
	// NARROWS is set if the way out takes less than the way in.
	NARROWS = 1 << 5,
	// The neighbour wants the rare protocols wrapped, or UDP too.
	WRAPS_RARE = 1 << 6,
	WRAPS_UDP = 1 << 7,
	TAKES_INNER_TAGS = 1 << 8,
	// TO_BOX is for the local port, and TO_OWN_QDISC for one with our qdisc.
	TO_BOX = 1 << 9,
	TO_OWN_QDISC = 1 << 10,
	// TO_EDGE is set if the daemon keeps what the port refuses, for a station that may be about to move.
	TO_EDGE = 1 << 11,
};

struct action {
	__u8 addresses[12];
	__u32 tag;
	// longest is the most bytes that a frame or a segment may have, without its outer tag.
	__u32 longest;
	__u16 port;
	__u16 flags;
	__u32 priority;
	__u32 index;
};

struct count {
	// traffic has the bytes in its lowest BYTE_BITS and the frames above, to cost one addition.
	// A lease ends before either could wrap unseen, below 27 million frames or 800 Gbit a second.
	__u64 traffic;
	__u64 weight;
};

// entry does not change while a bucket leads to it, but for the two flags, and the counts in their own cache line.
struct entry {
	struct key key;
	struct action action;
	// Until is_live, a hit would overtake frames that the daemon still has.
	__u32 is_live;
	__u32 is_mature;

	struct count sent;
	// unsent frames have arrived, and found their queue full.
	struct count unsent;
	__u64 unused_too[4];
};

// Each slot has 16 bits of a key's hash, which no other slot of the bucket has, and then its entry's number.
struct bucket {
	__u32 slots[BUCKET_SLOTS];
};

enum port_flag {
	CORE = 1 << 0,
	// DIVERTS has a finisher, which with TRUSTS_UDP gets no UDP.
	DIVERTS = 1 << 1,
	TRUSTS_UDP = 1 << 2,
};

// backlog counts the frames that were left to the daemon, and those that it is done with.
struct backlog {
	__u32 passed;
	__u32 served;
};

struct port {
	__u32 index;
	__u32 flags;
	// is_unhooked is set once a frame was kept from the sockets, and then not sent on.
	__u32 is_unhooked;
	// load counts the frames that have left in the tick of sent_at, up to a limit. was_busy is for the tick before.
	__u16 load;
	__u16 was_busy;
	__u64 sent_at;
	__u64 refused_at;
	// hit_at is when a cached frame last arrived, and heard_at an aliased one.
	__u64 hit_at;
	__u64 heard_at;
	__u64 lost;
	__u64 failed;

	struct backlog by_socket;
	struct backlog by_tap;
	// control counts in bytes.
	struct backlog control;
	__u64 control_frames;
	__u64 control_overruns;
	__u64 unused[3];
};

struct common {
	// expires is on the kernel's monotonic clock.
	__u64 expires;
	__u64 seed;
	// sets is the number of path sets.
	__u64 sets;
};

#define SHARED_ARRAY(name, element, length)        \
	struct {                                   \
		__uint(type, BPF_MAP_TYPE_ARRAY);  \
		__uint(map_flags, BPF_F_MMAPABLE); \
		__uint(max_entries, length);       \
		__type(key, __u32);                \
		__type(value, struct element);     \
	} name SEC(".maps")

SHARED_ARRAY(entries, entry, ENTRIES);
SHARED_ARRAY(buckets, bucket, BUCKETS);
SHARED_ARRAY(ports, port, PORTS);

struct common common SEC(".data.common");

// These only put the constants where bpf2go finds them.
const enum size *sizes __attribute__((unused));
const enum key_value *key_values __attribute__((unused));
const enum action_flag *action_flags __attribute__((unused));
const enum port_flag *port_flags __attribute__((unused));

#define READ_ONCE(place) (*(volatile typeof(place) *)&(place))
