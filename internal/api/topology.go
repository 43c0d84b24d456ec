package api

import (
	"time"

	"bridged/internal/frame/ether"
)

// Topology is the answer to "show topology".
type Topology struct {
	// Self is the bridge that was asked, and Root the top of the island's tree.
	Self ether.Addr `json:"self"`
	Root ether.Addr `json:"root"`
	// TreeRoot is the root of the whole spanning tree. It is zero from a daemon that does not tell.
	TreeRoot         ether.Addr `json:"tree_root"`
	TreeRootPriority uint16     `json:"tree_root_priority"`

	Bridges []TopologyBridge `json:"bridges"`
	Links   []TopologyLink   `json:"links"`
	// Uplinks are sorted by bridge name and port.
	Uplinks []Uplink `json:"uplinks"`
	// LostBridges and LostLinks were part of the island. An end of a lost link is in Bridges or in LostBridges.
	LostBridges []LostBridge `json:"lost_bridges"`
	LostLinks   []LostLink   `json:"lost_links"`
}

// HasRootOutside reports whether Root is only the gateway to the spanning tree's root.
func (t *Topology) HasRootOutside() bool { return t.TreeRoot != 0 && t.TreeRoot != t.Root }

// LostBridge is a member that the island no longer reaches.
type LostBridge struct {
	Name  string     `json:"name"`
	ID    ether.Addr `json:"id"`
	Since time.Time  `json:"since"`
}

// LostLink is a core link that has ended.
type LostLink struct {
	A     LinkEnd   `json:"a"`
	B     LinkEnd   `json:"b"`
	Since time.Time `json:"since"`
}

// TopologyBridge is a member of the island.
type TopologyBridge struct {
	Name     string     `json:"name"`
	ID       ether.Addr `json:"id"`
	Priority uint16     `json:"priority"`
	// Notes counts its own problems, as far as it has told the island.
	Notes int `json:"notes"`
}

// LinkEnd is a port of a member.
type LinkEnd struct {
	Bridge string     `json:"bridge"`
	ID     ether.Addr `json:"id"`
	Port   string     `json:"port"`
	// State is that of the bookings in the direction away from this end.
	State string `json:"state"`
}

// TopologyLink is a core link that both ends report, or one that flaps.
type TopologyLink struct {
	A    LinkEnd `json:"a"`
	B    LinkEnd `json:"b"`
	Tree bool    `json:"tree"`
	Cost uint32  `json:"cost"`
	Bias uint32  `json:"bias"`
	// ESPCount is the bias plus the paths of all sets that cross the link, or zero without balanced paths.
	ESPCount uint64 `json:"esp_count"`
	// Flapping is set while balanced paths avoid the link. The tree and HURP still use it.
	Flapping bool `json:"flapping"`
	// Backup is set if the link counts as outer cost.
	Backup bool `json:"backup"`
}
