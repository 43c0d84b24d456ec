// Finds the entry of a frame, if the daemon would do with it what that says.
#pragma once

#include "frame.h"
#include "sieve.h"

// hit is a frame with its entry. It lies in a map, since without CAP_PERFMON the
// kernel puts a costly fence behind each first write to the stack.
struct hit {
	// entry is zero after a miss, and once the frame has been sent.
	__u32 entry;
	__u32 port;
	__u32 index;
	__u32 flow;
	__u64 now;
	struct key key;
	// These are room for the arguments of helpers.
	__u32 place;
	__u8 bytes[ADDRESSES_LEN];
	struct frame frame;
};

static __always_inline struct port *find_port(struct hit *h, __u32 index)
{
#pragma unroll
	for (int probe = 0; probe < PORT_PROBES; probe++) {
		h->port = (index + probe) % PORTS;
		struct port *port = bpf_map_lookup_elem(&ports, &h->port);
		if (port && port->index == index)
			return port;
	}
	return NULL;
}

// find_entry leaves the number in h->place. Each read depends on the one before, which orders them on any CPU.
static __always_inline struct entry *find_entry(struct hit *h)
{
	__u64 hash = mix(mix(mix(h->key.to ^ common.seed) + h->key.from) + h->key.rest);
	h->place = hash % BUCKETS;
	struct bucket *bucket = bpf_map_lookup_elem(&buckets, &h->place);
	if (!bucket)
		return NULL;
	__u64 mark = hash >> 48 << 16;
	__u64 number = 0;
#pragma unroll
	for (int i = 0; i < BUCKET_SLOTS; i++) {
		number = READ_ONCE(bucket->slots[i]) ^ mark;
		if (number - 1 < ENTRIES - 1)
			break;
	}
	h->place = number;
	struct entry *e = bpf_map_lookup_elem(&entries, &h->place);
	if (!e || (e->key.to ^ h->key.to) | (e->key.from ^ h->key.from) | (e->key.rest ^ h->key.rest))
		return NULL;
	return e;
}

// is_ordinary is false where the decision reads more of a frame than its key has.
static __always_inline bool is_ordinary(const struct frame *f)
{
	if (f->type == TYPE_BRIDGED || f->type == TYPE_EAPOL || f->type == TYPE_PREAUTHENTICATION)
		return false;
	bool is_group = f->head[0] & 1;
	return !is_group && (f->tag || !is_tag(f->type));
}

static __always_inline void make_key(struct hit *h, const struct port *in)
{
	const struct frame *f = &h->frame;
	__u64 kind = NO_PRECEDENCE;
	h->key.to = destination(f);
	h->key.from = source(f);
	if (in->flags & CORE) {
		kind = ALIASED;
		h->key.to &= ~0xffULL;
	} else if (f->transport && !f->tag) {
		kind = precedence(f);
	}
	h->key.rest = (__u64)f->tag << 32 | h->port << 16 | kind << 8 | ANY_SET;
}

// match tries the entry for all path sets first, which most conversations have.
static __always_inline struct entry *match(struct hit *h, const struct port *in)
{
	make_key(h, in);
	struct entry *e = find_entry(h);
	if (e && !(e->action.flags & ADD_FLOW))
		return e;
	h->flow = in->flags & CORE ? h->frame.head[5] : flow_hash(&h->frame);
	__u64 sets = common.sets;
	if (e || sets < 2)
		return e;
	h->key.rest ^= ANY_SET ^ (h->flow % sets);
	return find_entry(h);
}

// fits_alias is what alias.Chooser asks of a frame, besides its length.
static __always_inline bool fits_alias(const struct frame *f, __u32 flags, bool is_super)
{
	if (flags & (DOUBTS_RARE | DOUBTS_UDP) && is_doubtful(f->type, f->head + HEADER_LEN, !(flags & DOUBTS_UDP)))
		return false;
	if (is_super) {
		// Anything but TCP may be a tunnel, whose segments are longer than they seem.
		return !(flags & NARROWS) || (f->transport && f->protocol == TCP);
	}
	return f->len >= MIN_UNPADDED || (f->transport && f->end <= f->len);
}

static __always_inline bool fits(struct __sk_buff *skb, const struct frame *f, const struct action *action)
{
	if (is_tag(f->type) && !(action->flags & TAKES_INNER_TAGS))
		return false;
	__u32 longest = f->len;
	__u32 segment = skb->gso_size;
	if (segment) {
		segment += f->transport ? f->transport + transport_len(f) : HEADER_LEN;
		if (segment < longest)
			longest = segment;
	}
	return longest <= action->longest && (!(action->flags & TO_ALIAS) || fits_alias(f, action->flags, segment));
}

static __always_inline bool is_clear(const struct way_up *way) { return (__s32)(way->passed - way->served) <= 0; }

// look_up reports whether the frame in h has an entry, and puts that in h.
static __always_inline bool look_up(struct __sk_buff *skb, struct hit *h, const struct port *in)
{
	if (in->is_unhooked || !is_ordinary(&h->frame) || !read_packet(skb, &h->frame))
		return false;
	struct entry *e = match(h, in);
	if (!e || !fits(skb, &h->frame, &e->action))
		return false;
	h->now = bpf_ktime_get_coarse_ns();
	if (h->now >= common.expires)
		return false;
	if (!e->is_live) {
		if (!is_clear(&in->by_socket) || !is_clear(&in->by_tap))
			return false;
		e->is_live = true;
	}
	h->entry = h->place;
	return true;
}
