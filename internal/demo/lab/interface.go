package lab

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/safchain/ethtool"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
)

// Interface is a network interface of a box.
type Interface struct {
	Box  *Namespace
	Name string
	// Address is known for the interfaces that the lab has made.
	Address ether.Addr
}

// Interface refers to one by name.
func (n *Namespace) Interface(name string) Interface { return Interface{Box: n, Name: name} }

// Cable creates two interfaces that are joined, and brings them up.
func (l *Lab) Cable(a, b *Interface, mtu int) error {
	for _, end := range []*Interface{a, b} {
		if end.Address == 0 {
			end.Address = l.newAddress()
		}
	}
	supply := l.NICs
	if supply == nil {
		supply = addVethPair
	}
	if err := supply(*a, *b, mtu); err != nil {
		return err
	}
	return errors.Join(a.SetUp(true), b.SetUp(true))
}

func addVethPair(a, b Interface, mtu int) error {
	pair := netlink.NewVeth(netlink.NewLinkAttrs())
	pair.Name = a.Name
	pair.MTU = mtu
	pair.HardwareAddr = a.Address.Append(nil)
	pair.PeerName = b.Name
	pair.PeerNamespace = netlink.NsFd(b.Box.handle)
	pair.PeerHardwareAddr = b.Address.Append(nil)
	if err := a.Box.Netlink.LinkAdd(pair); err != nil {
		return fmt.Errorf("create a veth pair: %w", err)
	}
	return nil
}

// Link returns the interface's present state.
func (i Interface) Link() (netlink.Link, error) {
	link, err := i.Box.Netlink.LinkByName(i.Name)
	if err != nil {
		return nil, fmt.Errorf("%s in %s: %w", i.Name, i.Box.Name, err)
	}
	return link, nil
}

// Change applies one of the namespace's netlink calls to the interface.
func (i Interface) Change(change func(*netlink.Handle, netlink.Link) error) error {
	link, err := i.Link()
	if err != nil {
		return err
	}
	return change(i.Box.Netlink, link)
}

// SetUp brings the interface up or down. The other end of its cable loses its carrier with it.
func (i Interface) SetUp(up bool) error {
	if up {
		return i.Change((*netlink.Handle).LinkSetUp)
	}
	return i.Change((*netlink.Handle).LinkSetDown)
}

// SetMTU changes the MTU.
func (i Interface) SetMTU(mtu int) error {
	return i.Change(func(h *netlink.Handle, link netlink.Link) error { return h.LinkSetMTU(link, mtu) })
}

// AddAddress adds an IP address that can be used at once.
func (i Interface) AddAddress(prefix netip.Prefix) error {
	address := &netlink.Addr{IPNet: &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}, Flags: unix.IFA_F_NODAD}
	return i.Change(func(h *netlink.Handle, link netlink.Link) error { return h.AddrAdd(link, address) })
}

// Counters returns the kernel's counters.
func (i Interface) Counters() (netlink.LinkStatistics, error) {
	link, err := i.Link()
	if err != nil {
		return netlink.LinkStatistics{}, err
	}
	return *link.Attrs().Statistics, nil
}

// Ethtool runs task with a handle of the interface's box.
func (i Interface) Ethtool(task func(*ethtool.Ethtool) error) error {
	return i.Box.Do(func() error {
		tool, err := ethtool.NewEthtool()
		if err != nil {
			return err
		}
		defer tool.Close()
		return task(tool)
	})
}

// DisableOffloads makes the kernel checksum and segment all that the interface sends.
func (i Interface) DisableOffloads() error { return i.SetOffloads(false, SendOffloads...) }

// SendOffloads are those with which a veth passes frames on unfinished.
var SendOffloads = []string{"tx-checksum-ip-generic", "tx-scatter-gather", "tx-tcp-segmentation", "tx-tcp6-segmentation"}

// SetOffloads turns some on or off, by the kernel's names.
func (i Interface) SetOffloads(on bool, names ...string) error {
	change := map[string]bool{}
	for _, name := range names {
		change[name] = on
	}
	return i.Ethtool(func(tool *ethtool.Ethtool) error { return tool.Change(i.Name, change) })
}

// ActLikeAWire has a veth cut the super-frames that it sends and merge what it receives, as a NIC does.
func (i Interface) ActLikeAWire() error {
	return errors.Join(i.SetOffloads(false, "tx-tcp-segmentation", "tx-tcp6-segmentation"), i.SetOffloads(true, "rx-gro"))
}

// Limit puts a token bucket of a rate in bits per second on the interface, with a queue of some bytes.
func (i Interface) Limit(rate uint64, queue uint32) error {
	return i.Change(func(h *netlink.Handle, link netlink.Link) error {
		attrs := netlink.QdiscAttrs{LinkIndex: link.Attrs().Index, Handle: netlink.MakeHandle(1, 0), Parent: netlink.HANDLE_ROOT}
		return h.QdiscAdd(&netlink.Tbf{QdiscAttrs: attrs, Rate: rate / 8, Limit: queue, Buffer: netlink.Xmittime(rate/8, 32<<10)})
	})
}

// Delete removes the interface, and the other end of its cable.
func (i Interface) Delete() error { return i.Change((*netlink.Handle).LinkDel) }

// Rename takes the interface down, as older kernels need, renames it and brings it up.
func (i *Interface) Rename(name string) error {
	err := errors.Join(i.SetUp(false), i.Change(func(h *netlink.Handle, link netlink.Link) error { return h.LinkSetName(link, name) }))
	i.Name = name
	return errors.Join(err, i.SetUp(true))
}
