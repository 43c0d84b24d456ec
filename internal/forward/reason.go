package forward

// Reason says why a frame was dropped. Every drop has one.
type Reason uint8

// The reasons, which docs/metrics.md explains.
const (
	NoDrop Reason = iota
	Malformed
	UnknownVersion
	BadSource
	LinkLocal
	PortClosed
	LeaseExpired
	SamePort
	NoPorts
	VLANFiltered
	Isolated
	LearnLimit
	FloodLimit
	WrappedOnAccess
	BareOnCore
	NotNeighbor
	OtherIsland
	WrongTreePort
	NoRoute
	HopLimit
	PieceLost
	TooBig
	Offload
	RingFull
	QueueFull
	QueueStale
	SendError
	WrongKey
	Replayed
	TableFull
	ControlOverrun
	Overheard
	HoldFull
	HoldExpired
	Policed
	Deaf
	Filtered
	ForTheBox
	BPDUFilter
	Loop
	Reflected
	UnknownAlias
	NestedTag
	FloodShed
	FloodStale
	Duplicate
	QueryRate
	// Reasons is the number of values, NoDrop included.
	Reasons
)

var reasonNames = [Reasons]string{
	NoDrop: "none", Malformed: "malformed", UnknownVersion: "unknown_version", BadSource: "bad_source",
	LinkLocal: "link_local", PortClosed: "port_closed", LeaseExpired: "lease_expired", SamePort: "same_port",
	NoPorts: "no_ports", VLANFiltered: "vlan", Isolated: "isolated", LearnLimit: "learn_limit",
	FloodLimit: "flood_limit", WrappedOnAccess: "wrapped_on_access", BareOnCore: "bare_on_core",
	NotNeighbor: "not_neighbor", OtherIsland: "other_island", WrongTreePort: "wrong_tree_port",
	NoRoute: "no_route", HopLimit: "hop_limit", PieceLost: "piece_lost", TooBig: "too_big", Offload: "offload",
	RingFull: "ring_full", QueueFull: "queue_full", QueueStale: "queue_stale", SendError: "send_error",
	WrongKey: "wrong_key", Replayed: "replayed", TableFull: "table_full", ControlOverrun: "control_overrun",
	Overheard: "overheard", HoldFull: "hold_full", HoldExpired: "hold_expired", Policed: "policed",
	Deaf: "deaf", Filtered: "filtered", ForTheBox: "for_the_box", BPDUFilter: "bpdu_filter",
	Loop: "loop", Reflected: "reflected", UnknownAlias: "unknown_alias", NestedTag: "nested_tag",
	FloodShed: "flood_shed", FloodStale: "flood_stale", Duplicate: "duplicate", QueryRate: "query_rate",
}

func (r Reason) String() string { return reasonNames[r] }

// Class says whether an admin should worry about a drop.
type Class uint8

// The classes.
const (
	// Fault is a frame that should have arrived.
	Fault Class = iota
	// Normal is part of bridging.
	Normal
	// Policy is what a setting asks for.
	Policy
)

// Class sorts the reason. One that is not listed is a fault.
func (r Reason) Class() Class {
	switch r {
	case NoDrop, LinkLocal, PortClosed, SamePort, NoPorts, Overheard, ForTheBox, Reflected, HoldExpired, Duplicate:
		return Normal
	case VLANFiltered, Isolated, LearnLimit, FloodLimit, Policed, Filtered, BPDUFilter, NestedTag, QueryRate:
		return Policy
	default:
		return Fault
	}
}
