// Package state keeps the state file: what a daemon leaves to the next, so that a restart is short.
package state

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/config"
	"bridged/internal/config/portedit"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// State is the content of the file. docs/internals/restarts.md says what is believed of it.
type State struct {
	// ID is zero if the settings give one.
	ID ether.Addr `json:"id,omitempty"`
	// At is the time since the box's boot, and zero if there was no file.
	At    time.Duration `json:"at"`
	Ports []Port        `json:"ports"`
	// Local is apart from the ports, since a start that fails gives those back.
	Local Local `json:"local,omitzero"`
	// Neighbors keep a restart from hiding a link that is lost.
	Neighbors []netdev.Neighbor `json:"neighbors,omitempty"`
	// Tolerated are named interfaces with faults that the daemon has lived with. They do not stop the next start.
	Tolerated []string `json:"tolerated,omitempty"`
}

// Port is a port other than the local one.
type Port struct {
	Name           string     `json:"name"`
	Index          int        `json:"index"`
	Address        ether.Addr `json:"address"`
	CarrierChanges uint32     `json:"carrier_changes"`
	netdev.SavedPort
	Provenance
}

// HasName compares a name with the one that is stored.
func (p *Port) HasName(name string) bool { return p.Name == storedName(name) }

// Local is the local port.
type Local struct {
	Index int `json:"index"`
	netdev.SavedPort
}

// IsRestart reports whether a daemon has run since the boot.
func (s *State) IsRestart() bool { return s.At != 0 }

// Tolerates reports whether the last daemon ran although a named interface was at fault.
func (s *State) Tolerates(name string) bool { return slices.Contains(s.Tolerated, storedName(name)) }

// PortAt returns the last daemon's port on an interface, or nil.
func (s *State) PortAt(index int) *Port {
	if i := slices.IndexFunc(s.Ports, func(p Port) bool { return p.Index == index }); i >= 0 {
		return &s.Ports[i]
	}
	return nil
}

// Saved is empty unless the interface is the same, and nothing shows that its cable has been out.
func (s *State) Saved(found *nic.Interface) netdev.SavedPort {
	port := s.PortAt(found.Index)
	isSame := port != nil && port.HasName(found.Name) && port.Address == found.Address && port.CarrierChanges == found.CarrierChanges
	// A NIC that is down counts no changes of its carrier.
	if !isSame || found.IsNIC() && !found.Carrier {
		return netdev.SavedPort{}
	}
	return s.aged(port.SavedPort)
}

// SavedLocal goes by the index alone, since every restart may change the local port's carrier.
func (s *State) SavedLocal(index int) netdev.SavedPort {
	if s.Local.Index != index {
		return netdev.SavedPort{}
	}
	return s.aged(s.Local.SavedPort)
}

func (s *State) aged(saved netdev.SavedPort) netdev.SavedPort {
	if sinceBoot()-s.At > netdev.RootBPDUMaxAge {
		saved.RootBPDU = nil
	}
	return saved
}

func sinceBoot() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) // every kernel has it
	return time.Duration(now.Nano())
}

// storedName is a name as JSON keeps it, which replaces each byte that is not UTF-8.
func storedName(name string) string { return string([]rune(name)) }

// Provenance is what a port owes to the port commands. It is kept here in case their own file is damaged.
type Provenance struct {
	// VLANsFromFile is set if the port has VLANs, and no command has a say in them.
	VLANsFromFile bool `json:"vlans_from_file,omitempty"`
	// GuestBy is the command without which it would be no guest port.
	GuestBy portedit.Verb `json:"guest_by,omitempty"`
}

// ProvenanceOf finds that out from the settings.
func ProvenanceOf(settings *config.Settings, device netdev.Device) (p Provenance) {
	declared := settings.Declared(device.Name)
	isCommand := func(rule *config.PortRule) bool { return rule != nil && rule.Origin.Source == config.FromCommand }
	byCommand := func(keys ...string) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return isCommand(declared.Rules[key]) })
	}
	switch {
	case settings.PortOn(device).Role != config.RoleGuest:
	case isCommand(declared.Chooser):
		p.GuestBy = portedit.Add
	case byCommand("edge", "role"):
		p.GuestBy = portedit.Set
	}
	isLost := declared.Port.VLANLoss == config.VLANLost
	p.VLANsFromFile = declared.Port.HasVLANs() && p.GuestBy == "" && !isLost && !byCommand("pvid", "tagged", "trunk", "isolated")
	return p
}
