// Package netconf configures a lab's boxes and interfaces, as an admin would with ip, tc, ethtool and sysctl.
package netconf

import (
	"errors"
	"os"
	"strings"

	"github.com/vishvananda/netlink"

	"bridged/internal/demo/lab"
)

// IP runs the ip command with the words of a line.
func IP(n *lab.Namespace, line string) error {
	_, err := n.Run("ip", strings.Fields(line)...)
	return err
}

// TC runs the tc command with the words of a line.
func TC(n *lab.Namespace, line string) error {
	_, err := n.Run("tc", strings.Fields(line)...)
	return err
}

// Sysctl sets a value under /proc/sys/net, and ignores one that this kernel lacks.
func Sysctl(n *lab.Namespace, name, value string) error {
	err := n.Do(func() error { return os.WriteFile("/proc/sys/net/"+name, []byte(value), 0) })
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return err
}

// SetMTU changes the MTU.
func SetMTU(i lab.Interface, mtu int) error {
	return i.Change(func(h *netlink.Handle, link netlink.Link) error { return h.LinkSetMTU(link, mtu) })
}

// Counters returns the kernel's counters.
func Counters(i lab.Interface) (netlink.LinkStatistics, error) {
	link, err := i.Link()
	if err != nil {
		return netlink.LinkStatistics{}, err
	}
	return *link.Attrs().Statistics, nil
}

// Limit puts a token bucket of a rate in bits per second on the interface, with a queue of some bytes.
func Limit(i lab.Interface, rate uint64, queue uint32) error {
	return i.Change(func(h *netlink.Handle, link netlink.Link) error {
		attrs := netlink.QdiscAttrs{LinkIndex: link.Attrs().Index, Handle: netlink.MakeHandle(1, 0), Parent: netlink.HANDLE_ROOT}
		return h.QdiscAdd(&netlink.Tbf{QdiscAttrs: attrs, Rate: rate / 8, Limit: queue, Buffer: netlink.Xmittime(rate/8, 32<<10)})
	})
}

// Delete removes the interface, and the other end of its cable.
func Delete(i lab.Interface) error { return i.Change((*netlink.Handle).LinkDel) }

// Rename takes the interface down, as older kernels need, renames it and brings it up.
func Rename(i *lab.Interface, name string) error {
	err := errors.Join(i.SetUp(false), i.Change(func(h *netlink.Handle, link netlink.Link) error { return h.LinkSetName(link, name) }))
	i.Name = name
	return errors.Join(err, i.SetUp(true))
}
