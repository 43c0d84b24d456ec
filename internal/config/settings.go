// Package config holds a daemon's settings as validated values. Package configfile reads them.
package config

import (
	"slices"
	"time"

	"bridged/hlmac"
	"bridged/internal/base/bitrate"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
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

// The words of the keys that take one, in the order of their values.
var (
	RoleNames          = []string{"auto", "access", "core", "guest"}
	MediumNames        = []string{"wire", "shared"}
	SpreadNames        = []string{"flow", "pair", "vlan"}
	AddressFormatNames = []string{"compact", "octets"}
)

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

	ShortPaths      policy.ShortPaths
	TreeHops        policy.TreeHops
	CrossLinkFactor float64
	PathSets        int
	Spread          policy.Spread
	WeightBySpeed   bool
	AddressFormat   hlmac.Format
	// LinkLocal has bit n set if 01:80:C2:00:00:0n is forwarded.
	LinkLocal uint16
	Snooping  bool
	Querier   bool
	Aliases   bool
	// KernelCache is Yes if the daemon must not run without one.
	KernelCache Choice

	ShortcutAgeing time.Duration
	// HoldTime is zero when frames are not held.
	HoldTime                  time.Duration
	HoldBytes, HoldTotalBytes int

	Reservations []Reservation

	KeyFile string
	Keys    wire.Keys
	// KeyWarning is empty unless the key is weak or exposed.
	KeyWarning string

	// PortRules apply in order.
	PortRules []PortRule
	index     ruleIndex

	Origins Origins
}

// Static pins a station to a port.
type Static struct {
	Address ether.Addr
	VLAN    ether.VLAN
	Port    string
	// WrittenPort is the altname that Port was given as, if any.
	WrittenPort string
}

// Reservation is a guaranteed rate. With VLAN 0 it is for the VLAN in which its source is known.
type Reservation struct {
	wire.Flow
	Rate bitrate.Rate
}

// PortRule is one [[port]] entry, an interface named on the command line, or what the port commands have said.
type PortRule struct {
	Pattern string
	// Written is the rule as it was given, if an altname in it has been replaced by its interface's name.
	Written *PortRule
	// Apply sets the keys that the entry gives.
	Apply  func(*Port)
	Effect RuleEffect
	// Index is set if the rule excludes only the interface with that index, and ends with it.
	Index  int
	Origin Origin
	// Lines has the keys that Apply sets, each with its line if it has one.
	Lines map[string]int
}

// AppliesTo reports whether the rule is for an interface. A pattern stands for its own entries too.
func (r PortRule) AppliesTo(name string) bool { return r.Pattern == name || Match(r.Pattern, name) }

// RuleEffect is what a rule says about whether its interfaces are ports.
type RuleEffect uint8

// The effects. The last rule that selects or excludes an interface wins.
const (
	Selects RuleEffect = iota
	Adjusts
	Excludes
)

// Default returns the settings of an empty file.
func Default() *Settings {
	return &Settings{
		Priority: 32768, HelloTime: 2 * time.Second, MaxAge: 20 * time.Second, ForwardDelay: 15 * time.Second,
		TransmitHoldCount: 6, Metrics: "127.0.0.1:9802", HelloInterval: 100 * time.Millisecond, HelloMisses: 3,
		AgeingTime: 300 * time.Second, FDBCapacity: 1 << 18,
		ShortcutAgeing: 30 * time.Second, HoldTime: 500 * time.Millisecond, HoldBytes: 1 << 20, HoldTotalBytes: 32 << 20,
		ShortPaths: policy.ShortBalanced, PathSets: 8, TreeHops: policy.DefaultTreeHops(), CrossLinkFactor: 1, Snooping: true, Aliases: true,
		Origins: Origins{Keys: map[string]Origin{}},
	}
}

// KeyNote words the KeyWarning, which must not be empty.
func (s *Settings) KeyNote() (problem, cure string) {
	return s.KeyFile + " " + s.KeyWarning, "use 32 random bytes in a file of mode 600"
}

// Patterns returns the names and patterns of all ports, in order.
func (s *Settings) Patterns() []string {
	patterns := []string{}
	for _, rule := range s.PortRules {
		switch rule.Effect {
		case Selects:
			patterns = append(patterns, rule.Pattern)
		case Excludes:
			patterns = slices.DeleteFunc(patterns, rule.covers)
		case Adjusts:
		}
	}
	return patterns
}

func (r PortRule) covers(pattern string) bool {
	return r.Pattern == pattern || !IsPattern(pattern) && Match(r.Pattern, pattern)
}

// Unedited returns a copy without what the port commands have changed.
func (s *Settings) Unedited() *Settings {
	return s.Keeping(func(rule *PortRule) bool { return rule.Origin.Source != FromCommand })
}

// Keeping returns a copy with some of the rules.
func (s *Settings) Keeping(keeps func(*PortRule) bool) *Settings {
	kept := *s
	kept.PortRules = nil
	kept.index = ruleIndex{}
	for i := range s.PortRules {
		if keeps(&s.PortRules[i]) {
			kept.PortRules = append(kept.PortRules, s.PortRules[i])
		}
	}
	return &kept
}

// Names reports whether an interface is named outright, and not just matched by a pattern.
func (s *Settings) Names(name string) (named bool) {
	for rule := range s.rulesFor(name) {
		if rule.Effect == Selects && rule.Pattern == name {
			named = true
		} else if rule.Effect == Excludes && rule.covers(name) {
			named = false
		}
	}
	return named
}

// ExcludesPredecessor reports whether a rule still excludes an interface that had this one's name before it.
func (s *Settings) ExcludesPredecessor(name string, index int) bool {
	for rule := range s.rulesFor(name) {
		if rule.Index != 0 && rule.Index != index && rule.Pattern == name {
			return true
		}
	}
	return false
}

// AddPort makes the interfaces with a name or pattern ports.
func (s *Settings) AddPort(pattern string) error {
	if err := CheckPattern(pattern); err != nil {
		return err
	}
	s.PortRules = append(s.PortRules, PortRule{Pattern: pattern, Apply: func(*Port) {}, Origin: Origin{Source: FromFlag}})
	return nil
}
