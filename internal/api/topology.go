package api

import "bridged/internal/frame/ether"

// Topology is the answer to "show topology".
type Topology struct {
	// Self is the bridge that was asked, and Root the island's.
	Self    ether.Addr       `json:"self"`
	Root    ether.Addr       `json:"root"`
	Bridges []TopologyBridge `json:"bridges"`
	Links   []TopologyLink   `json:"links"`
}

// TopologyBridge is a member of the island.
type TopologyBridge struct {
	Name     string     `json:"name"`
	ID       ether.Addr `json:"id"`
	Priority uint16     `json:"priority"`
}

// LinkEnd is a port of a member.
type LinkEnd struct {
	Bridge string     `json:"bridge"`
	ID     ether.Addr `json:"id"`
	Port   string     `json:"port"`
	// State is that of the bookings in the direction away from this end.
	State string `json:"state"`
}

// TopologyLink is a core link that both ends report.
type TopologyLink struct {
	A    LinkEnd `json:"a"`
	B    LinkEnd `json:"b"`
	Tree bool    `json:"tree"`
	Cost uint32  `json:"cost"`
	Bias uint32  `json:"bias"`
	// ESPCount is the bias plus the paths of all sets that cross the link, or zero without balanced paths.
	ESPCount uint64 `json:"esp_count"`
}
