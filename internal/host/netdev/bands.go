package netdev

import "bridged/internal/frame/ether"

// Band is an egress queue: control frames first, then reserved ones, then the priorities by rank.
type Band uint8

// The first two, and the number of all.
const (
	ControlBand  Band = 0
	ReservedBand Band = 1
	Bands             = 2 + ether.Priorities
)

// BandOf returns the band of a priority.
func BandOf(pcp ether.PCP) Band { return Band(2 + pcp.Rank()) }

// QdiscHandle is that of the daemon's own qdisc, which has these bands.
const QdiscHandle = 0xb71d << 16

// Class is the band's name in tc.
func (b Band) Class() uint32 { return QdiscHandle | uint32(b+1) }

// Priority is that of a socket buffer. Its lowest three bits are the frame's PCP, since some NICs write them into the tag.
type Priority uint32

// ControlPriority is TC_PRIO_CONTROL.
const ControlPriority Priority = 7

// The other bits. The cache's program "classify" reads the last two.
const (
	// neutralPriority leads to the upper half of a priomap, where the kernel's own maps rank nothing. They do not follow 802.1Q.
	neutralPriority  Priority = 1 << 3
	reservedPriority Priority = 1 << 4
	slotShift                 = 5
)

// PriorityOf is for an interface without the daemon's qdisc.
func PriorityOf(pcp ether.PCP) Priority {
	if pcp == 0 {
		return 0 // the kernel's default fq_codel would take any other for the number of a flow
	}
	return neutralPriority | Priority(pcp)
}

// QdiscSlots is among how many sources a band of the daemon's qdisc is shared.
const QdiscSlots = 1024

// QdiscPriority is for an interface with the daemon's qdisc.
func QdiscPriority(pcp ether.PCP, isReserved bool, slot uint16) Priority {
	priority := Priority(slot)<<slotShift | PriorityOf(pcp)
	if isReserved {
		priority |= reservedPriority
	}
	return priority
}

// Qdisc is the daemon's qdisc on one interface, whenever it is there. Any goroutine may call it.
type Qdisc interface {
	Figures() QueueFigures
	// Purge drops the data that waits.
	Purge()
}

// QueueFigures tell what waits in each band, and what was dropped.
type QueueFigures struct {
	Bands [Bands]struct {
		Frames, Bytes int
		// Overflows were dropped to make room, and Stale ones when it had stood nearly still.
		Overflows, Purged, Stale uint64
	}
}
