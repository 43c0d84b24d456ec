// Package census finds out what the box has set on its interfaces: addresses, routes, qdiscs, and udev's work.
package census

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// Take lists the interfaces, without their speeds. Each thing is asked for once, since the kernel answers for all interfaces.
func Take() (*nic.Census, error) {
	all, err := rtnl.List()
	if err != nil {
		return nil, err
	}
	c := nic.NewCensus(all...)
	readPPPoE(c)
	return c, errors.Join(readAddresses(c), readQdiscs(c))
}

func readAddresses(c *nic.Census) error {
	addresses, err := rtnl.Dump(func() ([]netlink.Addr, error) { return netlink.AddrList(nil, netlink.FAMILY_ALL) })
	if err != nil {
		return fmt.Errorf("list addresses: %w", err)
	}
	for _, address := range addresses {
		switch i := c.ByIndex(address.LinkIndex); {
		case i == nil:
		case !address.IP.IsLinkLocalUnicast():
			ip, _ := netip.AddrFromSlice(address.IP)
			bits, _ := address.Mask.Size()
			i.Addresses = append(i.Addresses, nic.Address{Prefix: netip.PrefixFrom(ip, bits), IsPermanent: address.Flags&unix.IFA_F_PERMANENT != 0})
		case address.IP.To4() != nil:
			i.HasFallback = true
		}
	}
	return nil
}

func readQdiscs(c *nic.Census) error {
	all, err := rtnl.Qdiscs(nil)
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) { // a kernel without tc has none
		return fmt.Errorf("list queueing disciplines: %w", err)
	}
	for _, qdisc := range all {
		attrs := qdisc.Attrs()
		switch i := c.ByIndex(attrs.LinkIndex); {
		case i == nil:
		case attrs.Parent == netlink.HANDLE_CLSACT:
			i.Qdiscs.HasClsact = qdisc.Type() == "clsact"
			i.Qdiscs.HasIngress = !i.Qdiscs.HasClsact
		case attrs.Parent == netlink.HANDLE_ROOT:
			i.Qdiscs.IsNone = qdisc.Type() == "noqueue"
			i.Qdiscs.IsOwn = attrs.Handle == netdev.QdiscHandle                          // of any kind, since the last release had another
			i.Qdiscs.IsAdmins = !i.Qdiscs.IsNone && !i.Qdiscs.IsOwn && attrs.Handle != 0 // the kernel's own choice has no handle
			i.Qdiscs.PicksQueues = slices.Contains([]string{"mqprio", "taprio", "multiq"}, qdisc.Type())
		}
	}
	return nil
}

// readPPPoE finds the interfaces under PPPoE, whose addresses are on other ones.
func readPPPoE(c *nic.Census) {
	table, _ := os.ReadFile("/proc/self/net/pppoe") // missing without the module
	for line := range strings.Lines(string(table)) {
		fields := strings.Fields(line)
		for _, i := range c.Interfaces {
			i.HasPPPoE = i.HasPPPoE || len(fields) == 3 && fields[2] == i.Name
		}
	}
}
