// Package forward holds the table that the control plane publishes and the one
// decision that workers, traces and the simulator all make from it.
package forward

import (
	"time"

	"bridged/ecmp"
	"bridged/hlmac"
	"bridged/internal/alias"
	"bridged/internal/base/bitrate"
	"bridged/internal/base/mono"
	"bridged/internal/bindings"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
)

// Lease is how long a table is good for. A bridge whose control plane has
// stopped sends no BPDUs, so it must stop forwarding before a neighbour opens a port.
const Lease = 2 * time.Second

// MaxTransit is 802.1D's transit delay, the longest that a frame may wait in a bridge. An older one could arrive in another topology.
const MaxTransit = time.Second

// PortID indexes Table.Ports. It is one less than the port's RSTP number.
type PortID uint16

const (
	// MaxPorts is the most ports that a bridge has.
	MaxPorts = policy.MaxPorts
	// NoPort stands for no port at all.
	NoPort PortID = 0xffff
)

// Mode is what a port carries at present.
type Mode uint8

// The modes.
const (
	Closed Mode = iota
	// Learning learns stations from bare frames, and passes none.
	Learning
	// Bare carries plain Ethernet.
	Bare
	// Tree and Cross carry wrapped frames; only Tree carries floods.
	Tree
	Cross
	// Mirror sends copies of other ports' frames.
	Mirror
)

// Wraps reports whether the port is a link within the island.
func (m Mode) Wraps() bool { return m == Tree || m == Cross }

// Port is one port's part of the table.
type Port struct {
	Mode    Mode
	Carrier bool
	// Undecided is set while the port has yet to find out what is at its other end.
	Undecided bool
	// Core marks a wire that is or was a core link, where a bare frame is news
	// unless it comes from Neighbor, the NIC at the other end.
	Core              bool
	Address, Neighbor ether.Addr
	// BoxAddress is the box's own on the local port, and zero on any other.
	BoxAddress ether.Addr
	// Medium marks a shared medium, and Shared each link on it. Device is the port that sends for this one.
	Medium, Shared bool
	Device         PortID
	// MTU is what a core link was found to carry.
	MTU int
	// Descends is set if a frame that arrives here has just gone down.
	Descends bool
	// Aliases is set on a port that has had a core link. It outlives the table.
	Aliases *alias.Book

	Edge, Isolated         bool
	Hairpin, NoLearning    bool
	BPDUGuard              bool
	PCP                    ether.PCP
	PVID                   ether.VLAN
	Tagged                 *ether.VLANSet
	LearnLimit, FloodLimit int
	Rate                   bitrate.Rate
	// UntaggedOnly keeps a port without PVID and Tagged out of every VLAN.
	UntaggedOnly bool
	// RefusesQinQ stops frames with a second tag or an 802.1ad tag, in both directions.
	RefusesQinQ bool
	// TopRank is that of the most urgent priority which frames from here get.
	TopRank int
	// Guest keeps the BPDUs of per-VLAN trees in, as those of ours are. A local port that does not lead out has it too.
	Guest bool
	// Looped is closed for a loop. Reflects is open, although its floods come back.
	Looped, Reflects bool
	// Departures is set while it reflects, and outlives the table.
	Departures *Departures
	// Sampled is set on a waiting uplink, whose broadcasts the control plane wants to hear of.
	Sampled bool
	// TakesAllGroups exempts the port from multicast snooping.
	TakesAllGroups bool
	// MirroredTo is the port that gets a copy of this one's frames, if Mirrored.
	Mirrored   bool
	MirroredTo PortID
}

// Hop is the start of a route. Hops is zero if there is none.
type Hop struct {
	Port PortID
	Hops uint8
}

// Member is what a bridge knows of another member of its island.
type Member struct {
	Address hlmac.Address
	Epoch   uint8
	Tree    Hop
	// HURP's routes: see turnprohibit.Routes.
	Free, Spare, Descending Hop
	Shortcut                Hop
	// Balanced is nil if there is no balanced path.
	Balanced *Balanced
}

// Balanced holds the next hops to one member.
type Balanced struct {
	Sets [ecmp.MaxSets]PortID
	// Exits are two ports that start a path of the lowest cost, or NoPort.
	Exits [2]PortID
}

// Table is all that forwarding needs to know. It never changes once published.
type Table struct {
	Expires mono.Time
	// AliasesLinger is when no neighbour can be using the aliases of an earlier daemon any more.
	AliasesLinger mono.Time

	Self   ether.Addr
	Island uint16
	Epoch  uint8
	Node   hlmac.Node
	Depth  uint8
	Parent PortID
	// Children holds the port at each coordinate from 1, or NoPort.
	Children []PortID

	Ports []Port
	// BarePorts and TreePorts list the ports in those modes.
	BarePorts, TreePorts []PortID
	Members              map[ether.Addr]*Member
	// Samples is set if any port is Sampled. The bridge then learns from floods even without an open access port.
	Samples bool

	ShortPaths policy.ShortPaths
	TreeHops   policy.TreeHops
	Spread     policy.Spread
	PathSets   uint8
	// Digest names the link state of the balanced paths.
	Digest    uint32
	LinkLocal uint16
	// Streams are the reservations that start here, and Mappings the paths that pass, by tag.
	Streams  map[wire.Flow]*Stream
	Mappings map[uint32]Mapping
	// Multicast is nil when IGMP and MLD are of no interest.
	Multicast *Multicast
	// Bindings learns who has which IP address. It outlives the table, and may be nil.
	Bindings *bindings.Table
}

var closedPort Port

// Port returns a port's entry. One that the table does not know yet is closed.
func (t *Table) Port(id PortID) *Port {
	if int(id) < len(t.Ports) {
		return &t.Ports[id]
	}
	return &closedPort
}
