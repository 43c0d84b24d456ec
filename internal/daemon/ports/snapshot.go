// Package ports opens, repairs and closes the bridge's ports, on one goroutine.
package ports

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/daemon/carrier"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Snapshot is the state of the ports at one moment. Its readers must not change it.
type Snapshot struct {
	// Settings are those in force, with each altname replaced by its interface's name.
	Settings *config.Settings
	// Ports are sorted by name, and include the local port.
	Ports []Port
	// Skipped holds why an interface that the settings match is no port.
	Skipped map[string]error
	// Matched holds the patterns that have matched an interface, and whether they still do.
	Matched  map[string]bool
	Failures Failures
}

// Port is one open port.
type Port struct {
	ID forward.PortID
	// Device is what the control plane was last told.
	netdev.Device
	// Notes say what is wrong with the interface.
	Notes []api.Note
	// OffloadCure is for frames that are dropped because the port lacks a finisher.
	OffloadCure string
	// PairedAt is set while the port is closed because its veth peer is a port too.
	PairedAt time.Time

	link *carrier.Link
}

// Failures holds why each recurring task has failed when it last ran.
type Failures struct {
	Survey, Counters, LocalMTU, LocalCarrier error
}

// Names lists those of the ports.
func (s *Snapshot) Names() (names []string) {
	for _, port := range s.Ports {
		names = append(names, port.Name)
	}
	return names
}

// Has reports whether there is a port with a name.
func (s *Snapshot) Has(name string) bool {
	_, isPort := s.search(name)
	return isPort
}

// Named returns the port with a name, or an error for the admin.
func (s *Snapshot) Named(name string) (Port, error) {
	if i, isPort := s.search(name); isPort {
		return s.Ports[i], nil
	}
	return Port{}, fmt.Errorf("%s is not a port of this bridge; see bridged show ports", name)
}

func (s *Snapshot) search(name string) (int, bool) {
	return slices.BinarySearchFunc(s.Ports, name, func(port Port, name string) int { return cmp.Compare(port.Name, name) })
}

// Edit is the settings that a port command leads to.
type Edit struct {
	Settings *config.Settings
	// Name is the command's name or pattern. Other interfaces are left to the next survey.
	Name string
	// MustOpen refuses the edit unless the interface with that name can be a port.
	MustOpen bool
	// Store is called once the edit has passed its checks, and before any port changes. It gets
	// the settings without altnames, and the interfaces that Name matches.
	Store func(settings *config.Settings, matched []netdev.Device)
}
