// Package counters holds the figures that the dataplane and the kernel cache report.
// They are part of the documents of package api, so their JSON keys are a promise to scripts.
package counters

import (
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Traffic counts frames and their bytes. A super-frame counts once, and so does each piece.
type Traffic struct {
	Frames uint64 `json:"frames"`
	Bytes  uint64 `json:"bytes"`
}

// Add adds other traffic to it.
func (t *Traffic) Add(other Traffic) {
	t.Frames += other.Frames
	t.Bytes += other.Bytes
}

// Queue describes one of a port's egress queues.
type Queue struct {
	Frames int    `json:"frames"`
	Bytes  int    `json:"bytes"`
	Drops  uint64 `json:"drops"`
}

// Port has the figures of one port.
type Port struct {
	Received Traffic `json:"received"`
	Sent     Traffic `json:"sent"`
	// Drops has the reasons that have occurred.
	Drops map[string]uint64 `json:"drops"`
	// Queues is indexed by PCP.
	Queues [ether.Priorities]Queue `json:"queues"`
}

// Forwarded counts frames by way and PCP. The last way is to access ports only.
type Forwarded [wire.Ways + 1][ether.Priorities]uint64

// Cache has the figures of the kernel cache as a whole.
type Cache struct {
	Entries  int `json:"entries"`
	Capacity int `json:"capacity"`
	// Hits are the frames that the kernel has forwarded. Misses has those that came to the daemon while the cache was on, by reason.
	Hits   uint64            `json:"hits"`
	Misses map[string]uint64 `json:"misses"`
}

// CachePort has one port's cached frames.
type CachePort struct {
	Name     string `json:"name"`
	Received uint64 `json:"received"`
	Sent     uint64 `json:"sent"`
	// NotReceived and NotSent say why no frames that arrive there, or leave there, are cached.
	NotReceived string `json:"not_received"`
	NotSent     string `json:"not_sent"`
}
