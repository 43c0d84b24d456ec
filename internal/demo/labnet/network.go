// Package labnet builds a topology in a lab: a box with a daemon and a host for each bridge, and a cable for each link.
package labnet

import (
	"cmp"
	"fmt"
	"slices"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/planning/topology"
)

// Wiring creates the two ends of a link, and returns the device that it has put between them, if any.
type Wiring func(l *lab.Lab, mtu int, a, b *lab.Interface) (Device, error)

// Device is a hub or a switch within a link.
type Device interface {
	// Interfaces returns its own ports, in the order of the link's ends.
	Interfaces() []lab.Interface
}

// Direct is the wiring with only a cable.
func Direct(l *lab.Lab, mtu int, a, b *lab.Interface) (Device, error) { return nil, l.Cable(a, b, mtu) }

// HostPort is the port of a bridge's own host.
const HostPort = "host"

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
	// Wiring is Direct unless it is set.
	Wiring Wiring
	// MTU is that of the links between bridges; zero is 1500.
	MTU int
}

// Bridge is a box that bridges, and the host on it.
type Bridge struct {
	topology.Bridge
	Software Software
	Box      *lab.Namespace
	Host     *labhost.Host
	// Daemon is nil for other software, which leaves its process in Program if it has one.
	Daemon  *lab.Daemon
	Program *lab.Process
	// Settings is what the daemon was started with.
	Settings string
	// Ports begin with HostPort.
	Ports []Port
}

// Port is an interface that a bridge is started with, and the link that it leads to.
type Port struct {
	Name string
	topology.Link
}

// Link is a cable between two bridges. Its interfaces are named eth1, eth2 and so on, in each box.
type Link struct {
	Bridges [2]*Bridge
	Ends    [2]lab.Interface
	// Device is what the wiring has put into the link, and Between are its interfaces.
	Device  Device
	Between []lab.Interface
}

// Network is a topology that runs.
type Network struct {
	*lab.Lab
	Bridges []*Bridge
	Links   []*Link
}

// Wire creates a topology's boxes, hosts and cables, and starts nothing.
func Wire(l *lab.Lab, g *topology.Graph, plan Plan) (*Network, error) {
	n := &Network{Lab: l}
	for i, node := range g.Bridges {
		b := &Bridge{Bridge: node, Ports: []Port{{Name: HostPort}}}
		b.Software = cmp.Or(plan.Software[node.Name], plan.Software[""], Bridged)
		if err := b.create(l, i+1); err != nil {
			return nil, err
		}
		n.Bridges = append(n.Bridges, b)
	}
	for _, edge := range g.Links {
		link := &Link{Bridges: [2]*Bridge{n.Bridges[edge.A], n.Bridges[edge.B]}}
		for side, b := range link.Bridges {
			link.Ends[side] = b.Box.Interface(fmt.Sprint("eth", len(b.Ports)))
			b.Ports = append(b.Ports, Port{Name: link.Ends[side].Name, Link: edge})
		}
		if err := link.create(l, plan.Wiring, cmp.Or(plan.MTU, 1500)); err != nil {
			return nil, err
		}
		n.Links = append(n.Links, link)
	}
	return n, nil
}

func (b *Bridge) create(l *lab.Lab, number int) (err error) {
	b.Box, err = l.Namespace(b.Name)
	if err != nil {
		return err
	}
	// The lowest address in the box becomes the ID of a kernel bridge.
	b.Host, err = labhost.Attach(l, "host of "+b.Name, &lab.Interface{Box: b.Box, Name: HostPort, Address: b.ID})
	if err != nil {
		return err
	}
	return b.Host.Number(number)
}

func (k *Link) create(l *lab.Lab, wiring Wiring, mtu int) (err error) {
	if wiring == nil {
		wiring = Direct
	}
	k.Device, err = wiring(l, mtu, &k.Ends[0], &k.Ends[1])
	if err == nil && k.Device != nil {
		k.Between = k.Device.Interfaces()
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
