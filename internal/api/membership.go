package api

import (
	"net/netip"

	"bridged/internal/frame/ether"
)

// VLANs is the answer to "show vlans".
type VLANs struct {
	VLANs []VLANRange `json:"vlans"`
	// InAll are the access ports without VLAN settings, which pass all frames as they are. Core links carry every VLAN too.
	InAll     []string `json:"in_all"`
	CoreLinks []string `json:"core_links"`
	// UntaggedOnly are the ports without VLAN settings that are no trunks.
	UntaggedOnly []string `json:"untagged_only"`
}

// VLANRange is VLANs in a row that have the same ports.
type VLANRange struct {
	First    ether.VLAN `json:"first"`
	Last     ether.VLAN `json:"last"`
	Untagged []string   `json:"untagged"`
	Tagged   []string   `json:"tagged"`
}

// Multicast is the answer to "show multicast".
type Multicast struct {
	// Snooping and Querier are the settings.
	Snooping bool              `json:"snooping"`
	Querier  bool              `json:"querier"`
	Domains  []MulticastDomain `json:"domains"`
	Groups   []MulticastGroup  `json:"groups"`
	// TakeAll are the access ports that get every group.
	TakeAll []string `json:"take_all"`
}

// MulticastProtocol is how hosts join groups.
type MulticastProtocol string

// The protocols of IPv4 and IPv6.
const (
	IGMP MulticastProtocol = "igmp"
	MLD  MulticastProtocol = "mld"
)

// MulticastDomain is one VLAN's IPv4 or IPv6 multicast.
type MulticastDomain struct {
	VLAN       ether.VLAN        `json:"vlan"`
	Protocol   MulticastProtocol `json:"protocol"`
	HasQuerier bool              `json:"has_querier"`
	// Filters is false while its groups are flooded.
	Filters     bool     `json:"filters"`
	RouterPorts []string `json:"router_ports"`
}

// MulticastGroup is one that hosts on this bridge's ports have joined.
type MulticastGroup struct {
	VLAN  ether.VLAN `json:"vlan"`
	Group netip.Addr `json:"group"`
	Ports []string   `json:"ports"`
}
