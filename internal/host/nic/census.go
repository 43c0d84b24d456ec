package nic

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Census is all interfaces at one moment, with what is set on them. Each thing
// is asked for once, since the kernel answers with that of all interfaces.
type Census struct {
	// Interfaces are in the order of their names, with eth2 before eth10.
	Interfaces []*Interface
	byIndex    map[int]*Interface
}

// qdiscs is what matters of an interface's queueing disciplines.
type qdiscs struct {
	// isRanked is set for the daemon's own.
	isNone, isAdmins, isRanked bool
	// picksQueues is set if the root ties classes of traffic to the queues of the device.
	picksQueues                bool
	hasClsact, hasPlainIngress bool
}

// again repeats a listing until no change has interrupted it.
func again[T any](list func() (T, error)) (T, error) {
	for {
		found, err := list()
		if !errors.Is(err, netlink.ErrDumpInterrupted) {
			return found, err
		}
	}
}

// TakeCensus lists the interfaces, without their speeds.
func TakeCensus() (*Census, error) {
	found, err := again(func() ([]Interface, error) { return query(0, unix.NLM_F_DUMP) })
	if err != nil {
		return nil, err
	}
	c := &Census{byIndex: make(map[int]*Interface, len(found))}
	for i := range found {
		c.Interfaces = append(c.Interfaces, &found[i])
		c.byIndex[found[i].Index] = &found[i]
	}
	slices.SortFunc(c.Interfaces, func(a, b *Interface) int {
		return cmp.Or(cmp.Compare(len(a.Name), len(b.Name)), cmp.Compare(a.Name, b.Name))
	})
	c.stack()
	c.readSessions()
	return c, errors.Join(c.readAddresses(), c.readQdiscs())
}

// ByIndex returns nil for an interface that does not exist.
func (c *Census) ByIndex(index int) *Interface { return c.byIndex[index] }

// AltNames gives the name of the interface that has each altname.
func (c *Census) AltNames() map[string]string {
	names := map[string]string{}
	for _, i := range c.Interfaces {
		for _, alt := range i.link.Attrs().AltNames {
			names[alt] = i.Name
		}
	}
	return names
}

// stack finds which interfaces are built on which.
func (c *Census) stack() {
	for _, i := range c.Interfaces {
		i.master = c.byIndex[i.link.Attrs().MasterIndex]
		i.peer = c.byIndex[i.peerIndex()]
		if i.master != nil {
			i.master.members = append(i.master.members, i)
		}
		if lower := c.byIndex[i.lowerIndex()]; lower != nil && !lower.leadsTo(i) {
			i.lower = lower
			lower.uppers = append(lower.uppers, i)
		}
	}
}

// leadsTo keeps out the rings that tunnels can be configured in.
func (i *Interface) leadsTo(other *Interface) bool {
	return i == other || i.lower != nil && i.lower.leadsTo(other)
}

// lowerIndex is the interface that a VLAN, macvlan or tunnel sends through, if that is in this namespace.
func (i *Interface) lowerIndex() int {
	attrs := i.link.Attrs()
	isHalfOfAPair := slices.Contains([]string{"veth", "netkit", "vxcan"}, i.link.Type())
	if attrs.NetNsID >= 0 || isHalfOfAPair {
		return 0
	}
	if tunnel, ok := i.link.(*netlink.Vxlan); ok {
		return tunnel.VtepDevIndex
	}
	return attrs.ParentIndex
}

func (c *Census) readAddresses() error {
	addresses, err := again(func() ([]netlink.Addr, error) { return netlink.AddrList(nil, netlink.FAMILY_ALL) })
	if err != nil {
		return fmt.Errorf("list addresses: %w", err)
	}
	for _, address := range addresses {
		switch i := c.byIndex[address.LinkIndex]; {
		case i == nil:
		case !address.IP.IsLinkLocalUnicast():
			i.addresses = append(i.addresses, address)
		case address.IP.To4() != nil:
			i.hasFallback = true
		}
	}
	return nil
}

func (c *Census) readQdiscs() error {
	all, err := again(func() ([]netlink.Qdisc, error) { return netlink.QdiscList(nil) })
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) { // a kernel without tc has none
		return fmt.Errorf("list queueing disciplines: %w", err)
	}
	for _, qdisc := range all {
		attrs := qdisc.Attrs()
		switch i := c.byIndex[attrs.LinkIndex]; {
		case i == nil:
		case attrs.Parent == netlink.HANDLE_CLSACT:
			i.qdiscs.hasClsact = qdisc.Type() == "clsact"
			i.qdiscs.hasPlainIngress = !i.qdiscs.hasClsact
		case attrs.Parent == netlink.HANDLE_ROOT:
			i.qdiscs.isNone = qdisc.Type() == "noqueue"
			i.qdiscs.isRanked = isRanked(qdisc)
			i.qdiscs.isAdmins = !i.qdiscs.isNone && !i.qdiscs.isRanked && attrs.Handle != 0 // the kernel's own choice has no handle
			i.qdiscs.picksQueues = slices.Contains([]string{"mqprio", "taprio", "multiq"}, qdisc.Type())
		}
	}
	return nil
}

// readSessions finds the interfaces under PPPoE, whose addresses are on other ones.
func (c *Census) readSessions() {
	table, _ := os.ReadFile("/proc/self/net/pppoe") // missing without the module
	for line := range strings.Lines(string(table)) {
		fields := strings.Fields(line)
		for _, i := range c.Interfaces {
			i.hasSession = i.hasSession || len(fields) == 3 && fields[2] == i.Name
		}
	}
}
