package lab

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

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

// AddAddress adds an IP address that can be used at once.
func (i Interface) AddAddress(prefix netip.Prefix) error {
	address := &netlink.Addr{IPNet: &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}, Flags: unix.IFA_F_NODAD}
	return i.Change(func(h *netlink.Handle, link netlink.Link) error { return h.AddrAdd(link, address) })
}
