package api

// CacheState says whether the kernel repeats the daemon's decisions.
type CacheState struct {
	On bool `json:"on"`
	// Reason says why it is off.
	Reason string `json:"reason"`
}

// Cache is the answer to "show cache".
type Cache struct {
	CacheState
	Entries  int `json:"entries"`
	Capacity int `json:"capacity"`
	// Hits are the frames that the kernel has forwarded. Misses has those that came to the daemon while the cache was on, by reason.
	Hits   uint64            `json:"hits"`
	Misses map[string]uint64 `json:"misses"`
	Ports  []CachePort       `json:"ports"`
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
