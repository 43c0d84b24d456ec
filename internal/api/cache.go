package api

import "bridged/internal/counters"

// CacheState says whether the kernel repeats the daemon's decisions.
type CacheState struct {
	On bool `json:"on"`
	// Reason says why it is off.
	Reason string `json:"reason"`
}

// Cache is the answer to "show cache".
type Cache struct {
	CacheState
	counters.Cache
	Ports []counters.CachePort `json:"ports"`
}
