package api

// Memory says how a daemon fares when its box runs out of memory.
type Memory struct {
	// Locked is set if its code and data stay resident. Otherwise Reason says why not.
	Locked bool   `json:"locked"`
	Reason string `json:"reason,omitempty"`
	// OOMProtected is set if the OOM killer takes other processes first.
	OOMProtected bool `json:"oom_protected"`
}
