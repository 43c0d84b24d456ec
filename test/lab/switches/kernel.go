// Package switches has the other makers' devices that tests put beside the daemon: the kernel bridge, Open vSwitch and a hub.
package switches

import (
	"errors"
	"fmt"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

// Kernel is the kernel bridge as the software of a network's bridge.
var Kernel testbed.Software = kernel{}

type kernel struct{}

func (kernel) String() string { return "kernel bridge" }

func (kernel) Start(b *labnet.Bridge, plan testbed.Plan) error {
	options := ClassicSTP(b.Priority)
	if plan.NoTree {
		options = ""
	}
	err := KernelBridge(b.Box, options, b.PortNames()...)
	for _, port := range b.Ports[1:] {
		err = errors.Join(err, netconf.IP(b.Box, fmt.Sprintf("link set %s type bridge_slave cost %d", port.Name, port.Cost)))
	}
	return err
}

// ClassicSTP gives the options of a kernel bridge with the shortest timers that 802.1D allows, in hundredths of a second.
func ClassicSTP(priority uint16) string {
	return fmt.Sprintf("stp_state 1 priority %d forward_delay 400 max_age 600 hello_time 100", priority)
}

// Unmanaged is the kernel bridge without STP as the software of a network's bridge. Its value is the bridge's options.
type Unmanaged string

func (Unmanaged) String() string { return "unmanaged switch" }

// Start joins all ports.
func (u Unmanaged) Start(b *labnet.Bridge, _ testbed.Plan) error {
	return KernelBridge(b.Box, string(u), b.PortNames()...)
}

// KernelBridge joins interfaces in a Linux bridge named br0, with options as the ip command takes them.
func KernelBridge(n *lab.Namespace, options string, ports ...string) error {
	for _, family := range []string{"iptables", "ip6tables", "arptables"} {
		if err := netconf.Sysctl(n, "bridge/bridge-nf-call-"+family, "0"); err != nil {
			return err
		}
	}
	if err := netconf.IP(n, "link add br0 type bridge mcast_snooping 0 "+options); err != nil {
		return err
	}
	for _, port := range ports {
		if err := netconf.IP(n, "link set "+port+" master br0"); err != nil {
			return err
		}
	}
	return n.Interface("br0").SetUp(true)
}

// PassesHellos are the options of a kernel bridge that acts like a cheap switch.
const PassesHellos = "group_fwd_mask 0xfff8"

// NewUnmanaged creates the ends and joins them by a kernel bridge, whose ports it returns.
func NewUnmanaged(l *lab.Lab, options string, mtu int, ends ...*lab.Interface) ([]lab.Interface, error) {
	ports, err := cableToNewBox(l, "switch", mtu, ends)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, port := range ports {
		names = append(names, port.Name)
	}
	return ports, KernelBridge(ports[0].Box, options, names...)
}

// Switched is the wiring with a kernel bridge in each link, which passes hellos.
func Switched(l *lab.Lab, mtu int, a, b *lab.Interface) (labnet.Device, error) {
	ports, err := NewUnmanaged(l, PassesHellos, mtu, a, b)
	return unmanaged(ports), err
}

type unmanaged []lab.Interface

func (u unmanaged) Interfaces() []lab.Interface { return u }
