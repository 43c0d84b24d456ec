package config

import "bridged/internal/host/netdev"

// Doubt says whether a port command that gave a port its VLAN may have been lost.
type Doubt uint8

// The values. The zero value is for a port that no loss concerns.
const (
	NoDoubt Doubt = iota
	VLANLost
	// VLANGiven ends a doubt.
	VLANGiven
)

// LostVLANOn reports whether the port must stay closed for a lost command. A NIC never must, since the box may depend on it.
func (p Port) LostVLANOn(device netdev.Device) bool {
	leadsToGuest := p.Role == RoleGuest || device.Kind == netdev.TAP && p.Role != RoleCore && !p.Shared
	return p.VLANDoubt == VLANLost && leadsToGuest && !device.Local
}
