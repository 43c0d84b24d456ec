// Package config turns a settings file into validated values.
package config

import (
	"slices"
	"time"

	"bridged/hlmac"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// ShortPaths names the protocol that supplies the short next hop.
type ShortPaths uint8

// The values of forwarding.short_paths.
const (
	ShortNone ShortPaths = iota
	ShortHURP
	ShortBalanced
	ShortOverheard
)

var shortPathsNames = []string{"none", "hurp", "balanced", "overheard"}

func (s ShortPaths) String() string { return shortPathsNames[s] }

// Spread says which frames share a path set.
type Spread uint8

// The values of forwarding.spread.
const (
	SpreadFlow Spread = iota
	SpreadPair
	SpreadVLAN
)

// Role says whether a port may, must or must not be a core link.
type Role uint8

// The values of port.role.
const (
	RoleAuto Role = iota
	RoleAccess
	RoleCore
)

// Choice is a setting that the daemon finds out for itself unless told.
type Choice uint8

// The values: "auto", true and false.
const (
	Auto Choice = iota
	Yes
	No
)

// Or resolves Auto.
func (c Choice) Or(detected bool) bool { return c == Yes || c == Auto && detected }

// TreeHops says, for each PCP, for how many hops a frame stays on the tree.
type TreeHops [ether.Priorities]uint8

// WholeTree is more hops than any tree has.
const WholeTree = 255

// MetricsOff is the value of Settings.Metrics that disables the listener.
const MetricsOff = "off"

// Settings are all of a daemon's settings. They do not change once loaded.
type Settings struct {
	// Name and ID are empty when the daemon is to derive them.
	Name     string
	ID       ether.Addr
	Priority uint16

	HelloTime, MaxAge, ForwardDelay time.Duration
	TransmitHoldCount               int

	Tap     string
	Metrics string
	// Workers is zero when it follows the machine.
	Workers int

	HelloInterval time.Duration
	HelloMisses   int

	AgeingTime  time.Duration
	FDBCapacity int
	Static      []Static

	ShortPaths      ShortPaths
	TreeHops        TreeHops
	CrossLinkFactor float64
	PathSets        int
	Spread          Spread
	WeightBySpeed   bool
	AddressFormat   hlmac.Format
	// LinkLocal has bit n set if 01:80:C2:00:00:0n is forwarded.
	LinkLocal uint16
	Snooping  bool

	ShortcutAgeing time.Duration
	// HoldTime is zero when frames are not held.
	HoldTime                  time.Duration
	HoldBytes, HoldTotalBytes int

	Reservations []Reservation

	KeyFile string
	Keys    wire.Keys
	// KeyWarning is empty unless the key is weak or exposed.
	KeyWarning string

	rules []portRule
}

// Static pins a station to a port.
type Static struct {
	Address ether.Addr
	VLAN    ether.VLAN
	Port    string
}

// Port holds the settings of one interface.
type Port struct {
	Role Role
	// Shared is set for medium = "shared".
	Shared bool
	// Cost is zero when it follows the link's speed.
	Cost                            uint32
	Bias                            uint32
	Priority                        uint8
	Edge, PointToPoint              Choice
	BPDUGuard, RootGuard, LoopGuard bool

	PCP    ether.PCP
	PVID   ether.VLAN
	Tagged *ether.VLANSet
	// Rate, MTU and the limits are zero when unset.
	Rate            Rate
	MTU             int
	LearnLimit      int
	FloodLimit      int
	Isolated        bool
	MulticastRouter Choice
	// Reservable is half of the rate or the speed, unless HasReservable.
	Reservable    Rate
	HasReservable bool
	// Mirror holds the names or patterns of the ports that are copied to this one.
	Mirror []string
}

// portRule is one [[port]] entry, or an interface named on the command line.
type portRule struct {
	pattern string
	entries []entry
}

// Default returns the settings of an empty file.
func Default() *Settings {
	return &Settings{
		Priority: 32768, HelloTime: 2 * time.Second, MaxAge: 20 * time.Second, ForwardDelay: 15 * time.Second,
		TransmitHoldCount: 6, Metrics: "127.0.0.1:9802", HelloInterval: 100 * time.Millisecond, HelloMisses: 3,
		AgeingTime: 300 * time.Second, FDBCapacity: 1 << 18,
		ShortcutAgeing: 30 * time.Second, HoldTime: 500 * time.Millisecond, HoldBytes: 1 << 20, HoldTotalBytes: 32 << 20,
		ShortPaths: ShortBalanced, PathSets: 8, TreeHops: treeHopsByRank(namedTreeHops[0]), CrossLinkFactor: 1, Snooping: true,
	}
}

// Port returns an interface's settings, and whether any entry names it.
func (s *Settings) Port(name string) (Port, bool) {
	port, named := Port{Priority: 128}, false
	for _, rule := range s.rules {
		if Match(rule.pattern, name) {
			named = true
			for _, e := range rule.entries {
				_ = portKeys[e.key](&port, e.value) // checked when the file was read
			}
		}
	}
	if port.BPDUGuard && port.Role == RoleAuto || len(port.Mirror) > 0 {
		port.Role = RoleAccess
	}
	if port.Shared = port.Shared && port.Role != RoleAccess; port.Shared {
		port.Role = RoleCore
	}
	return port, named
}

// Patterns returns the names and patterns of all ports, in order.
func (s *Settings) Patterns() []string {
	patterns := make([]string, len(s.rules))
	for i, rule := range s.rules {
		patterns[i] = rule.pattern
	}
	return patterns
}

// Names reports whether an interface is named outright, and not just matched by a pattern.
func (s *Settings) Names(name string) bool {
	return slices.ContainsFunc(s.rules, func(rule portRule) bool { return rule.pattern == name })
}
