// Package testbed builds the networks of the tests and benchmarks, with any software and release in each box.
package testbed

import (
	"cmp"
	"fmt"
	"slices"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
)

// Plan says how to build a topology.
type Plan struct {
	// Software is by bridge name, with the empty name for all others. The default is Bridged.
	Software map[string]Software
	// Binaries is by bridge name too. Where it has none, the lab's runs.
	Binaries map[string]string
	// Settings is TOML for the daemons: under the empty name for all, then each one's own.
	Settings map[string]string
	// Untouched starts the daemons with nothing but their ports' names, and with OnlyIDs their IDs. Without those any may be the root.
	Untouched, OnlyIDs bool
	// NoTree turns spanning tree off in the other software.
	NoTree bool
	// Wiring is labnet.Direct unless it is set.
	Wiring labnet.Wiring
	// MTU is that of the links between bridges; zero is 1500.
	MTU int
}

// Software is what bridges in a box.
type Software interface {
	fmt.Stringer
	Start(*labnet.Bridge, Plan) error
}

// Bridged is this project's daemon.
var Bridged Software = daemon{}

type daemon struct{}

func (daemon) String() string { return "bridged" }

func (daemon) Start(b *labnet.Bridge, plan Plan) error {
	settings := ""
	if !plan.Untouched {
		settings = b.DrawnSettings(plan.Settings[""] + "\n" + plan.Settings[b.Name] + "\n")
	} else if plan.OnlyIDs {
		settings = fmt.Sprintf("id = %q\n", b.ID)
	}
	return b.StartDaemon(cmp.Or(plan.Binaries[b.Name], plan.Binaries[""], b.Box.Lab.Binary), settings)
}

// Network knows which software it has started in each box.
type Network struct {
	*labnet.Network
	software map[string]Software
}

// Wire creates a topology's boxes, hosts and cables, and starts nothing.
func Wire(l *lab.Lab, g *topology.Graph, plan Plan) (*Network, error) {
	if plan.Wiring == nil {
		plan.Wiring = labnet.Direct
	}
	n, err := labnet.Wire(l, g, plan.Wiring, cmp.Or(plan.MTU, 1500))
	if err != nil {
		return nil, err
	}
	return &Network{Network: n}, nil
}

// Start runs the plan's software in every box.
func (n *Network) Start(plan Plan) error {
	n.software = plan.Software
	return n.InParallel(func(b *labnet.Bridge) error { return n.SoftwareOf(b).Start(b, plan) })
}

// SoftwareOf is for a network that has been started.
func (n *Network) SoftwareOf(b *labnet.Bridge) Software {
	return cmp.Or(n.software[b.Name], n.software[""], Bridged)
}

// Build wires a topology and starts it.
func Build(l *lab.Lab, g *topology.Graph, plan Plan) (*Network, error) {
	n, err := Wire(l, g, plan)
	if err != nil {
		return nil, err
	}
	return n, n.Start(plan)
}

// Bridge returns the bridge with a name, which must exist.
func (n *Network) Bridge(name string) *labnet.Bridge {
	return n.Bridges[slices.IndexFunc(n.Bridges, func(b *labnet.Bridge) bool { return b.Name == name })]
}

// HostOn makes a host of an interface that exists, such as a box's local port.
func HostOn(i lab.Interface) (*labhost.Host, error) {
	link, err := i.Link()
	if err != nil {
		return nil, err
	}
	i.Address = ether.ReadAddr(link.Attrs().HardwareAddr)
	return &labhost.Host{Interface: i}, nil
}
