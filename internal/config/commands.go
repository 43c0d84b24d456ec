package config

import "bridged/internal/host/netdev"

// VLANLoss says whether a port command that gave a port its VLAN may have been lost.
type VLANLoss uint8

// The values. The zero value is for a port that no loss concerns.
const (
	NoVLANLoss VLANLoss = iota
	VLANLost
	// VLANConfirmed is for a port whose VLANs a command has set since the loss.
	VLANConfirmed
)

// LostVLANOn reports whether the port must stay closed for a lost command. A NIC never must, since the box may depend on it.
func (p Port) LostVLANOn(device netdev.Device) bool {
	leadsToGuest := p.Role == RoleGuest || device.Kind == netdev.TAP && p.Role != RoleCore && !p.Shared
	return p.VLANLoss == VLANLost && leadsToGuest && !device.Local
}
