// Package api holds the documents that describe a bridge, as the control socket gives them in JSON.
// The JSON keys are a promise to scripts. Add keys; never rename or remove one.
package api

import (
	"time"

	"bridged/internal/counters"
	"bridged/internal/frame/ether"
)

// Snapshot is all that an admin can see of a bridge at one moment.
type Snapshot struct {
	Status        Status
	Ports         []Port
	Neighbors     []Neighbor
	LostNeighbors []LostNeighbor
	Routes        []Route
	Reservations  Reservations
	Forwarded     counters.Forwarded
	Cache         Cache
}

// Counters are the dataplane's figures for one port.
type Counters = counters.Port

// Status describes a bridge as a whole.
type Status struct {
	Name          string     `json:"name"`
	ID            ether.Addr `json:"id"`
	Priority      uint16     `json:"priority"`
	Version       string     `json:"version"`
	UptimeSeconds int64      `json:"uptime_seconds"`

	RootID       ether.Addr `json:"root_id"`
	RootPriority uint16     `json:"root_priority"`
	// RootName is empty if the root is outside the island, and RootPort at the root.
	RootName string `json:"root_name"`
	RootPort string `json:"root_port"`
	// RootCost is the sum of the outer and the inner cost. Ordinary switches are told only OuterCost.
	RootCost        uint32 `json:"root_cost"`
	OuterCost       uint32 `json:"outer_cost"`
	TopologyChanges uint64 `json:"topology_changes"`
	// Gateway names the member that is the root, or by whose root port this bridge's way to the root leaves the inner links.
	Gateway string `json:"gateway"`
	// Uplinks are those of all members, sorted by bridge name and port.
	Uplinks []Uplink `json:"uplinks"`

	IslandRoot string `json:"island_root"`
	Bridges    int    `json:"bridges"`
	HLMAC      string `json:"hlmac"`
	Depth      int    `json:"depth"`
	Epoch      uint32 `json:"epoch"`
	ShortPaths string `json:"short_paths"`
	// PathSets and Digest are zero while no balanced paths are in use.
	PathSets int    `json:"path_sets"`
	Digest   uint32 `json:"digest"`
	// These are the length of the last burst of route changes, and of the last computation of paths.
	ConvergenceSeconds float64 `json:"convergence_seconds"`
	ComputationSeconds float64 `json:"computation_seconds"`
	Computations       uint64  `json:"computations"`

	Ports        int    `json:"ports"`
	CoreLinks    int    `json:"core_links"`
	Stations     int    `json:"stations"`
	FDBCapacity  int    `json:"fdb_capacity"`
	FDBEvictions uint64 `json:"fdb_evictions"`
	// Moves counts the known stations that have turned up on a port of this bridge.
	Moves     uint64 `json:"moves"`
	HeldBytes int    `json:"held_bytes"`

	KernelCache CacheState `json:"kernel_cache"`
	// Memory is nil from a daemon that still runs the last release, after the package was upgraded.
	Memory *Memory `json:"memory,omitempty"`
	// UnmatchedPatterns are those among the ports that match no interface at present.
	UnmatchedPatterns []string `json:"unmatched_patterns"`
	// PortsDown names the ports without a carrier.
	PortsDown []string `json:"ports_down"`
	// TroubledBridges names the other members that have notes of their own.
	TroubledBridges []string `json:"troubled_bridges"`
	// LostBridges were members of the island.
	LostBridges []LostBridge `json:"lost_bridges"`
	Notes       []Note       `json:"notes"`
}

// IsGateway reports whether this bridge is its own gateway, which is so if no inner link adds to its cost.
func (s *Status) IsGateway() bool { return s.Gateway != "" && s.RootCost == s.OuterCost }

// Memory says how a daemon fares when its box runs out of memory.
type Memory struct {
	// Locked is set if its code and data stay resident. Otherwise Reason says why not.
	Locked bool   `json:"locked"`
	Reason string `json:"reason,omitempty"`
	// OOMProtected is set if the OOM killer takes other processes first.
	OOMProtected bool `json:"oom_protected"`
}

// PortKind is what a port is used for.
type PortKind string

// The kinds of port.
const (
	KindDown     PortKind = "down"
	KindAccess   PortKind = "access"
	KindCore     PortKind = "core"
	KindBoundary PortKind = "boundary"
	// KindMedium is a shared medium. Each neighbour on it is a port of its own.
	KindMedium PortKind = "medium"
	KindMirror PortKind = "mirror"
	// KindClosed has a carrier but is kept out of the tree; Port.Reason says why.
	KindClosed PortKind = "closed"
)

// PortState is what a port carries.
type PortState string

// The states: those of RSTP, and one for a core link that the tree blocks but the island uses.
const (
	StateDiscarding PortState = "discarding"
	StateLearning   PortState = "learning"
	StateForwarding PortState = "forwarding"
	StateCross      PortState = "cross"
)

// BothWays is a figure for each direction of a port.
type BothWays struct {
	Received uint64 `json:"received"`
	Sent     uint64 `json:"sent"`
}

// Port describes one port.
type Port struct {
	Name        string   `json:"name"`
	Description string   `json:"description"`
	Number      int      `json:"number"`
	Kind        PortKind `json:"kind"`
	Reason      string   `json:"reason"`
	// Medium names the port that counts this one's frames, for a neighbour on a shared medium.
	Medium string    `json:"medium"`
	Role   string    `json:"role"`
	State  PortState `json:"state"`
	Edge   bool      `json:"edge"`
	// Guest is set on a port with that role. Its kind is access.
	Guest bool `json:"guest"`
	// Uplink is empty unless the port leads to an ordinary switch.
	Uplink UplinkState `json:"uplink"`
	// Backup is set on a core link that is not inner, by the word of either end.
	Backup bool `json:"backup"`
	// UntaggedOnly is set on a port without VLAN settings that carries no tagged frames.
	UntaggedOnly bool `json:"untagged_only"`
	// Protocol is "rstp", or "stp" towards an 802.1D-1998 bridge.
	Protocol string `json:"protocol"`
	Cost     uint32 `json:"cost"`
	// Speed is in Mbit/s, and zero if the NIC does not tell.
	Speed int `json:"speed"`
	// ChangedAt is when its carrier, neighbour, role or state last changed.
	ChangedAt time.Time `json:"changed_at"`
	// LLDP is null unless the device at the other end has introduced itself.
	LLDP *LLDP `json:"lldp"`
	// MTU is the NIC's, or on a core link what was found to cross.
	MTU            int    `json:"mtu"`
	Neighbor       string `json:"neighbor"`
	PVID           int    `json:"pvid"`
	Tagged         string `json:"tagged"`
	ESPCount       uint64 `json:"esp_count"`
	StateChanges   uint64 `json:"state_changes"`
	NeighborLosses uint64 `json:"neighbor_losses"`
	// LostNeighbor names the daemon that was at the other end, while it is missed.
	LostNeighbor string `json:"lost_neighbor"`
	// Reopens counts the times that the port went deaf and was opened again.
	Reopens uint64 `json:"reopens"`
	// AliasedFrames and WrappedFrames are the hosts' frames on its core links, and Aliases those in use now.
	AliasedFrames BothWays `json:"aliased_frames"`
	WrappedFrames BothWays `json:"wrapped_frames"`
	Aliases       BothWays `json:"aliases"`
	Counters
}

// LLDP is what a device says of itself. Nothing proves it.
type LLDP struct {
	// Name is its system name, or else its chassis ID.
	Name            string `json:"name"`
	Port            string `json:"port"`
	PortDescription string `json:"port_description"`
	// Address is the one for its management, if it gives any.
	Address  string `json:"address"`
	IsSwitch bool   `json:"switch"`
}

// Ports is the answer to "show ports".
type Ports struct {
	Ports []Port `json:"ports"`
}

// Station is one entry of the filtering database.
type Station struct {
	Address ether.Addr `json:"address"`
	VLAN    int        `json:"vlan"`
	// Port is set for a local station, Bridge for a remote one.
	Port   string `json:"port"`
	Bridge string `json:"bridge"`
	Static bool   `json:"static"`
	// Away is set while frames are held for a station that has left Port.
	Away       bool `json:"away"`
	AgeSeconds int  `json:"age_seconds"`
}

// FDB is the answer to "show fdb".
type FDB struct {
	Stations []Station `json:"stations"`
}

// Neighbor is a daemon that is heard on a port.
type Neighbor struct {
	Port       string     `json:"port"`
	Name       string     `json:"name"`
	ID         ether.Addr `json:"id"`
	RemotePort string     `json:"remote_port"`
	// Link is "tree", "cross", "boundary", "blocked", "plain" or "one-way". For a daemon
	// that is refused it is "wrong-key", "wrong-medium" or "access-port".
	Link      string `json:"link"`
	Cost      uint32 `json:"cost"`
	MTU       int    `json:"mtu"`
	UpSeconds int64  `json:"up_seconds"`
	// Backup is as in Port.
	Backup bool `json:"backup"`
}

// Neighbors is the answer to "show neighbors".
type Neighbors struct {
	Neighbors []Neighbor     `json:"neighbors"`
	Lost      []LostNeighbor `json:"lost"`
}

// LostNeighbor is a daemon that a port misses.
type LostNeighbor struct {
	Port       string     `json:"port"`
	Name       string     `json:"name"`
	ID         ether.Addr `json:"id"`
	RemotePort string     `json:"remote_port"`
	Since      time.Time  `json:"since"`
}

// Route holds the ways to one member of the island.
type Route struct {
	Name     string     `json:"name"`
	ID       ether.Addr `json:"id"`
	HLMAC    string     `json:"hlmac"`
	TreePort string     `json:"tree_port"`
	TreeHops int        `json:"tree_hops"`
	HURPPort string     `json:"hurp_port"`
	HURPHops int        `json:"hurp_hops"`
	// HURPCost counts cross links at cross_link_factor times their cost.
	HURPCost float64 `json:"hurp_cost"`
	// BalancedPorts has the next hop of each path set, or nothing while there are none.
	BalancedPorts []string `json:"balanced_ports"`
}

// Routes is the answer to "show routes".
type Routes struct {
	Routes []Route `json:"routes"`
}
