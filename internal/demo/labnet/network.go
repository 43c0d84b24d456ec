// Package labnet builds a topology in a lab: a box with a daemon and a host for each bridge, and a cable for each link.
package labnet

import (
	"errors"
	"fmt"
	"strings"
	"sync"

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

// Bridge is a box that bridges, and the host on it.
type Bridge struct {
	topology.Bridge
	Box  *lab.Namespace
	Host *labhost.Host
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
func Wire(l *lab.Lab, g *topology.Graph, wiring Wiring, mtu int) (*Network, error) {
	n := &Network{Lab: l}
	for i, node := range g.Bridges {
		b := &Bridge{Bridge: node, Ports: []Port{{Name: HostPort}}}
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
		device, err := wiring(l, mtu, &link.Ends[0], &link.Ends[1])
		if err != nil {
			return nil, err
		}
		if device != nil {
			link.Device = device
			link.Between = device.Interfaces()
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

// AddPort makes one more interface of the box a port, before the network starts.
func (b *Bridge) AddPort(name string) *lab.Interface {
	b.Ports = append(b.Ports, Port{Name: name, Link: topology.Link{Cost: 1}})
	return &lab.Interface{Box: b.Box, Name: name}
}

// PortNames lists the names of Ports.
func (b *Bridge) PortNames() (names []string) {
	for _, port := range b.Ports {
		names = append(names, port.Name)
	}
	return names
}

// DrawnSettings gives what the topology says of the bridge, with some more TOML.
func (b *Bridge) DrawnSettings(extra string) string {
	// The extra [[port]] entries go last, where they win.
	top, _, _ := strings.Cut(extra, "[[port]]")
	settings := fmt.Sprintf("id = %q\npriority = %d\n%s", b.ID, b.Priority, top)
	settings += fmt.Sprintf("[[port]]\nname = %q\nrole = \"access\"\nedge = true\n", HostPort)
	for _, port := range b.Ports[1:] {
		settings += fmt.Sprintf("[[port]]\nname = %q\ncost = %d\nbias = %d\n", port.Name, port.Cost, port.Bias)
		if port.Backup {
			settings += "backup = true\n"
		}
	}
	return settings + extra[len(top):]
}

// StartDaemon runs a bridged on all of Ports.
func (b *Bridge) StartDaemon(binary, settings string) (err error) {
	b.Settings = settings
	b.Daemon, err = b.Box.StartDaemonFrom(binary, settings, b.PortNames()...)
	return err
}

// InParallel runs a task for every bridge, and waits for all.
func (n *Network) InParallel(task func(*Bridge) error) error {
	failures := make([]error, len(n.Bridges))
	var group sync.WaitGroup
	for i, b := range n.Bridges {
		group.Go(func() { failures[i] = task(b) })
	}
	group.Wait()
	return errors.Join(failures...)
}

func (k *Link) String() string { return k.Bridges[0].Name + " -- " + k.Bridges[1].Name }

// State returns what the link carries, as the daemon at its first end says.
func (k *Link) State() (api.PortState, error) {
	port, err := k.Bridges[0].Daemon.Port(k.Ends[0].Name)
	return port.State, err
}
