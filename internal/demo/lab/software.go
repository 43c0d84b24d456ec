package lab

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"bridged/internal/planning/topology"
)

// Start runs the software in every box.
func (n *Network) Start(plan Plan) error {
	return inParallel(n.Bridges, func(b *Bridge) error {
		switch b.Software {
		case Kernel:
			return b.startKernel(plan)
		case OpenVSwitch:
			return b.startOVS(plan)
		default:
			return b.startDaemon(plan)
		}
	})
}

// Build wires a topology and starts it.
func (l *Lab) Build(g *topology.Graph, plan Plan) (*Network, error) {
	n, err := l.Wire(g, plan)
	if err != nil {
		return nil, err
	}
	return n, n.Start(plan)
}

// AddPort makes one more interface of the box a port, before the network starts.
func (b *Bridge) AddPort(name string) *Interface {
	b.ports = append(b.ports, plannedPort{name: name, Link: topology.Link{Cost: 1}})
	return &Interface{Box: b.Box, Name: name}
}

func (b *Bridge) portNames() (names []string) {
	for _, port := range b.ports {
		names = append(names, port.name)
	}
	return names
}

func (b *Bridge) startDaemon(plan Plan) (err error) {
	if plan.OnlyIDs {
		b.Settings = fmt.Sprintf("id = %q\n", b.ID)
	}
	if !plan.Untouched {
		// The plan's own [[port]] entries go last, where they win.
		b.Settings = fmt.Sprintf("id = %q\npriority = %d\n", b.ID, b.Priority)
		extra := plan.Settings[""] + "\n" + plan.Settings[b.Name] + "\n"
		top, tables, hasTables := strings.Cut(extra, "[[port]]")
		b.Settings += top + "[[port]]\nname = \"" + HostPort + "\"\nrole = \"access\"\nedge = true\n"
		for _, port := range b.ports[1:] {
			b.Settings += fmt.Sprintf("[[port]]\nname = %q\ncost = %d\nbias = %d\n", port.name, port.Cost, port.Bias)
		}
		if hasTables {
			b.Settings += "[[port]]" + tables
		}
	}
	binary := cmp.Or(plan.Binaries[b.Name], plan.Binaries[""], b.Box.lab.Binary)
	b.Daemon, err = b.Box.StartDaemonFrom(binary, b.Settings, b.portNames()...)
	return err
}

func (b *Bridge) startKernel(plan Plan) error {
	// The shortest timers that 802.1D allows, in hundredths of a second.
	options := fmt.Sprintf("stp_state 1 priority %d forward_delay 400 max_age 600 hello_time 100", b.Priority)
	if plan.NoTree {
		options = ""
	}
	err := b.Box.KernelBridge(options, b.portNames()...)
	for _, port := range b.ports[1:] {
		err = errors.Join(err, b.Box.IP(fmt.Sprintf("link set %s type bridge_slave cost %d", port.name, port.Cost)))
	}
	return err
}

func (b *Bridge) startOVS(plan Plan) (err error) {
	b.OVS, err = b.Box.StartOVS()
	if err != nil {
		return err
	}
	line := fmt.Sprintf("set bridge br0 rstp_enable=%v other_config:rstp-priority=%d other_config:rstp-address=%v other_config:mac-table-size=200000", !plan.NoTree, b.Priority, b.ID)
	for _, port := range b.ports {
		line += fmt.Sprintf(" -- add-port br0 %s other_config:rstp-path-cost=%d other_config:rstp-port-admin-edge=%v", port.name, max(port.Cost, 1), port.name == HostPort)
	}
	_, err = b.OVS.Control(line)
	return err
}
