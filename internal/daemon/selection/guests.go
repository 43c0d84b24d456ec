package selection

import (
	"bridged/internal/config"
	"bridged/internal/host/netdev"
)

// IsGuest reports whether the settings take an interface as a guest port.
func IsGuest(settings *config.Settings, device netdev.Device) bool {
	_, isPort := settings.Port(device.Name)
	return isPort && settings.PortOn(device).Role == config.RoleGuest
}

// IsTentative reports whether the box may yet want a port for itself, and so must be able to get an address there.
// A guest is no way into the box, and neither is a container that is confined.
func IsTentative(settings *config.Settings, device netdev.Device) bool {
	if settings.Names(device.Name) || device.Kind == netdev.TAP {
		return false
	}
	port := settings.PortOn(device)
	isConfinedVeth := device.Kind == netdev.Veth && (port.HasVLANs() || port.Isolated)
	return port.Role != config.RoleGuest && !isConfinedVeth
}

// WaitsForPeer reports whether a veth stays closed while its peer is a port too.
// One that is named outright and no guest is looped on purpose, and left to the spanning tree.
func WaitsForPeer(settings *config.Settings, device netdev.Device) bool {
	return !settings.Names(device.Name) || IsGuest(settings, device)
}
