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

// RankedHandle is that of the daemon's own queueing discipline, which has these bands.
const RankedHandle = 0xb71d << 16

// Class is the band's name in tc. A frame that has it for its priority goes there.
func (b Band) Class() uint32 { return RankedHandle | uint32(b+1) }

// RankedQueues are that discipline on one interface, whenever it is there. Any goroutine may call them.
type RankedQueues interface {
	Figures() QueueFigures
	// Purge drops the data that waits.
	Purge()
}

// QueueFigures tell what waits in each band, and what was dropped.
type QueueFigures struct {
	Bands [Bands]struct {
		Frames, Bytes int
		// Overflows found it full, and Stale ones were behind one that had starved.
		Overflows, Purged, Stale uint64
	}
}
