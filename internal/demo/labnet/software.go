package labnet

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"sync"

	"bridged/internal/demo/lab"
	"bridged/internal/planning/topology"
)

// Software is what bridges in a box.
type Software interface {
	fmt.Stringer
	Start(*Bridge, Plan) error
}

// Bridged is this project's daemon.
var Bridged Software = daemon{}

type daemon struct{}

func (daemon) String() string { return "bridged" }

// Start runs the software in every box.
func (n *Network) Start(plan Plan) error {
	failures := make([]error, len(n.Bridges))
	var group sync.WaitGroup
	for i, b := range n.Bridges {
		group.Go(func() { failures[i] = b.Software.Start(b, plan) })
	}
	group.Wait()
	return errors.Join(failures...)
}

// Build wires a topology and starts it.
func Build(l *lab.Lab, g *topology.Graph, plan Plan) (*Network, error) {
	n, err := Wire(l, g, plan)
	if err != nil {
		return nil, err
	}
	return n, n.Start(plan)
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

func (daemon) Start(b *Bridge, plan Plan) (err error) {
	if plan.OnlyIDs {
		b.Settings = fmt.Sprintf("id = %q\n", b.ID)
	}
	if !plan.Untouched {
		// The plan's own [[port]] entries go last, where they win.
		b.Settings = fmt.Sprintf("id = %q\npriority = %d\n", b.ID, b.Priority)
		extra := plan.Settings[""] + "\n" + plan.Settings[b.Name] + "\n"
		top, tables, hasTables := strings.Cut(extra, "[[port]]")
		b.Settings += top + "[[port]]\nname = \"" + HostPort + "\"\nrole = \"access\"\nedge = true\n"
		for _, port := range b.Ports[1:] {
			b.Settings += fmt.Sprintf("[[port]]\nname = %q\ncost = %d\nbias = %d\n", port.Name, port.Cost, port.Bias)
		}
		if hasTables {
			b.Settings += "[[port]]" + tables
		}
	}
	binary := cmp.Or(plan.Binaries[b.Name], plan.Binaries[""], b.Box.Lab.Binary)
	b.Daemon, err = b.Box.StartDaemonFrom(binary, b.Settings, b.PortNames()...)
	return err
}
