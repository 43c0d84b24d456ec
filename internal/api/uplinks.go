package api

import "bridged/internal/frame/ether"

// UplinkState says whether the island uses an uplink.
type UplinkState string

// The states.
const (
	UplinkOpen UplinkState = "open"
	// UplinkWaiting is blocked at one of its ends, and takes over when it is needed.
	UplinkWaiting UplinkState = "waiting"
	// UplinkDown has no carrier, is disabled, or is closed by a guard.
	UplinkDown UplinkState = "down"
)

// Uplink is a member's port that leads to an ordinary switch.
type Uplink struct {
	Bridge string      `json:"bridge"`
	ID     ether.Addr  `json:"id"`
	Port   string      `json:"port"`
	State  UplinkState `json:"state"`
	// BlockedBySwitch is set if it waits because the switch blocks its own end.
	BlockedBySwitch bool   `json:"blocked_by_switch"`
	Cost            uint32 `json:"cost"`
	// Switch counts from 1, and is the same for the uplinks of one list that are known to lead to one switch.
	Switch int `json:"switch"`
	// SwitchID is that of the spanning tree bridge at the other end. It is left out where none is heard, as on an unmanaged switch.
	SwitchID ether.Addr `json:"switch_id,omitzero"`
	// SwitchName is left out where it is not known. A daemon knows it only for its own uplinks, by LLDP.
	SwitchName string `json:"switch_name,omitempty"`
}
