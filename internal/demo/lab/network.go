package lab

import (
	"cmp"
	"fmt"
	"slices"

	"bridged/internal/api"
	"bridged/internal/planning/topology"
)

// Software is what bridges in a box.
type Software uint8

// The kinds of bridge.
const (
	Bridged Software = iota
	Kernel
	OpenVSwitch
)

func (s Software) String() string { return [...]string{"bridged", "kernel bridge", "Open vSwitch"}[s] }

// Wiring is what lies between the two ends of a link.
type Wiring uint8

// The kinds of wiring.
const (
	Direct Wiring = iota
	// Repeated has a Repeater, which can fail in many ways.
	Repeated
	// Switched has a kernel bridge that passes hellos.
	Switched
)

// HostPort is the port of a bridge's own host.
const HostPort = "host"

// Plan says how to build a topology.
type Plan struct {
	// Software is by bridge name, with the empty name for all others.
	Software map[string]Software
	// Binaries is by bridge name too. Where it has none, the lab's runs.
	Binaries map[string]string
	// Settings is TOML for the daemons: under the empty name for all, then each one's own.
	Settings map[string]string
	// Untouched starts the daemons with nothing but their ports' names, and with OnlyIDs their IDs. Without those any may be the root.
	Untouched, OnlyIDs bool
	// NoTree turns spanning tree off in the other software.
	NoTree bool
	Wiring Wiring
	// MTU is that of the links between bridges; zero is 1500.
	MTU int
}

// Bridge is a box that bridges, and the host on it.
type Bridge struct {
	topology.Bridge
	Software Software
	Box      *Namespace
	Host     *Host
	// Daemon and OVS are nil for other software.
	Daemon *Daemon
	OVS    *OVS
	// Settings is what the daemon was started with.
	Settings string
	ports    []plannedPort
}

type plannedPort struct {
	name string
	topology.Link
}

// Link is a cable between two bridges. Its interfaces are named eth1, eth2 and so on, in each box.
type Link struct {
	Bridges  [2]*Bridge
	Ends     [2]Interface
	Repeater *Repeater
	// Between are the interfaces of the repeater or switch.
	Between []Interface
}

// Network is a topology that runs.
type Network struct {
	*Lab
	Bridges []*Bridge
	Links   []*Link
}

// Wire creates a topology's boxes, hosts and cables, and starts nothing.
func (l *Lab) Wire(g *topology.Graph, plan Plan) (*Network, error) {
	n := &Network{Lab: l}
	for i, node := range g.Bridges {
		b := &Bridge{Bridge: node, Software: plan.Software[""], ports: []plannedPort{{name: HostPort}}}
		if own, given := plan.Software[node.Name]; given {
			b.Software = own
		}
		if err := b.create(l, i+1); err != nil {
			return nil, err
		}
		n.Bridges = append(n.Bridges, b)
	}
	for _, edge := range g.Links {
		link := &Link{Bridges: [2]*Bridge{n.Bridges[edge.A], n.Bridges[edge.B]}}
		for side, b := range link.Bridges {
			link.Ends[side] = b.Box.Interface(fmt.Sprint("eth", len(b.ports)))
			b.ports = append(b.ports, plannedPort{name: link.Ends[side].Name, Link: edge})
		}
		if err := link.create(l, plan.Wiring, cmp.Or(plan.MTU, 1500)); err != nil {
			return nil, err
		}
		n.Links = append(n.Links, link)
	}
	return n, nil
}

func (b *Bridge) create(l *Lab, number int) (err error) {
	b.Box, err = l.Namespace(b.Name)
	if err != nil {
		return err
	}
	// The lowest address in the box becomes the ID of a kernel bridge.
	b.Host, err = l.Host("host of "+b.Name, &Interface{Box: b.Box, Name: HostPort, Address: b.ID})
	if err != nil {
		return err
	}
	return b.Host.Number(number)
}

func (k *Link) create(l *Lab, wiring Wiring, mtu int) (err error) {
	switch wiring {
	case Repeated:
		k.Repeater, err = l.Repeater(mtu, &k.Ends[0], &k.Ends[1])
		if err == nil {
			k.Between = k.Repeater.Ports
		}
	case Switched:
		k.Between, err = l.Switch(PassesHellos, mtu, &k.Ends[0], &k.Ends[1])
	case Direct:
		err = l.Cable(&k.Ends[0], &k.Ends[1], mtu)
	}
	return err
}

// Bridge returns the bridge with a name, which must exist.
func (n *Network) Bridge(name string) *Bridge {
	return n.Bridges[slices.IndexFunc(n.Bridges, func(b *Bridge) bool { return b.Name == name })]
}

func (k *Link) String() string { return k.Bridges[0].Name + " -- " + k.Bridges[1].Name }

// State returns what the link carries, as the daemon at its first end says.
func (k *Link) State() (api.PortState, error) {
	port, err := k.Bridges[0].Daemon.Port(k.Ends[0].Name)
	return port.State, err
}
