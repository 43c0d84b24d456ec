// The kernel's half of the cache. It knows no topology, and repeats what the daemon has decided.
//
// On a NIC the packet sockets see a frame before tc does. So their filter looks it up, once, and on a
// hit keeps it from the daemon. The tc program runs next on the same CPU, and finds the hit there.

#include "control.h"
#include "send.h"

char licence[] SEC("license") = "Apache-2.0";

enum {
	WHOLE_FRAME = 1 << 20,
	// OUTGOING is PACKET_OUTGOING.
	OUTGOING = 4,
};

static const __u32 of_nics = 0;
static const __u32 of_local_port = 1;

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 2);
	__type(key, __u32);
	__type(value, struct hit);
} hits SEC(".maps");

// unhook stops the hits on a port whose tc program has missed one: someone has removed it, or put a filter before it.
static __noinline void unhook(struct hit *h)
{
	struct port *port = ingress_port(h);
	h->entry = 0;
	if (port && port->index == h->index) {
		port->is_unhooked = true;
		__sync_fetch_and_add(&port->lost, 1);
	}
}

// opaque keeps the compiler from choosing between two offsets and then adding one, which Linux 6.1 allows only with CAP_PERFMON.
static __always_inline __u32 *opaque(__u32 *place)
{
	barrier_var(place);
	return place;
}

// leave_to_daemon returns how much of a frame the data sockets get.
static __noinline int leave_to_daemon(struct __sk_buff *skb, struct hit *h)
{
	const struct frame *f = &h->frame;
	struct port *in = ingress_port(h);
	if (!in)
		return WHOLE_FRAME;
	if (matches_control_pattern(f) && pass_control(skb, h, in))
		return 0;
	bool is_diverted = in->flags & DIVERTS && may_be_unfinished(f, in->flags & TRUSTS_UDP);
	__u32 *passed = is_diverted ? opaque(&in->by_tap.passed) : opaque(&in->by_socket.passed);
	__sync_fetch_and_add(passed, 1);
	return is_diverted ? 0 : WHOLE_FRAME;
}

// socket_filter is the filter of a NIC's data sockets.
SEC("socket")
int socket_filter(struct __sk_buff *skb)
{
	if (skb->pkt_type == OUTGOING)
		return 0;
	struct hit *h = bpf_map_lookup_elem(&hits, &of_nics);
	if (!h)
		return WHOLE_FRAME;
	if (h->entry)
		unhook(h);
	h->index = skb->ifindex;
	if (!find_port(h) || !read_head(skb, &h->frame))
		return WHOLE_FRAME;
	if (skb->mark == RETURNED_MARK || !look_up(skb, h))
		return leave_to_daemon(skb, h);
	accept_hit(h);
	return 0;
}

// nic_ingress is the first filter at a NIC's ingress.
SEC("tc")
int nic_ingress(struct __sk_buff *skb)
{
	struct hit *h = bpf_map_lookup_elem(&hits, &of_nics);
	if (!h || !h->entry || h->index != skb->ifindex || h->frame.len != skb->len)
		return TC_ACT_UNSPEC;
	int verdict = send(skb, h);
	// TCX would take this for "go on".
	if (verdict == TC_ACT_STOLEN)
		return TC_ACT_SHOT;
	if (verdict != TC_ACT_UNSPEC)
		return verdict;
	skb->mark = RETURNED_MARK;
	return bpf_redirect(skb->ifindex, BPF_F_INGRESS);
}

// local_egress is the last filter at the local port's egress. What it leaves alone, the daemon reads.
SEC("tc")
int local_egress(struct __sk_buff *skb)
{
	struct hit *h = bpf_map_lookup_elem(&hits, &of_local_port);
	if (!h)
		return TC_ACT_UNSPEC;
	h->index = skb->ifindex;
	if (!find_port(h))
		return TC_ACT_UNSPEC;
	if (read_head(skb, &h->frame) && look_up(skb, h)) {
		accept_hit(h);
		int verdict = send(skb, h);
		if (verdict != TC_ACT_UNSPEC)
			return verdict;
	}
	struct port *in = ingress_port(h);
	if (in)
		__sync_fetch_and_add(&in->by_tap.passed, 1);
	return TC_ACT_UNSPEC;
}

// nic_egress is attached by TCX, and lets the bridge's own frames skip a NIC's classic egress filters.
// Loaded without CAP_SYS_ADMIN, each of those ends by clearing the CPU's history of branches.
SEC("tc")
int nic_egress(struct __sk_buff *skb) { return skb->mark == BRIDGE_MARK ? TC_ACT_OK : TC_ACT_UNSPEC; }

// fence_bypass does that in a tc filter, whose action ends the search for the frames that it matches.
SEC("tc")
int fence_bypass(struct __sk_buff *skb) { return skb->mark == BRIDGE_MARK ? -1 : 0; }

// classify is the filter of the daemon's qdisc. It reads the priority of netdev.QdiscPriority.
SEC("tc")
int classify(struct __sk_buff *skb)
{
	const __u32 reserved = 1 << 4, slot_shift = 5, slot_bits = 10, reserved_class = 2;
	// fq_codel picks a flow by the top bits of the hash. The NIC's queue has been picked already.
	bpf_set_hash(skb, skb->priority >> slot_shift << (32 - slot_bits));
	if (!(skb->priority & reserved))
		return TC_ACT_UNSPEC;
	skb->tc_classid = reserved_class;
	return TC_ACT_OK;
}

// read_clock gives the clock of the lease, which a time namespace does not shift as it does the daemon's.
SEC("socket")
int read_clock(struct __sk_buff *skb)
{
	common.expires = bpf_ktime_get_ns();
	return 0;
}
