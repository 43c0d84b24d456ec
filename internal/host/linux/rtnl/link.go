// Package rtnl reads and sets interfaces by rtnetlink, and follows their events and counters.
package rtnl

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// Dump repeats a listing until no change has interrupted it.
func Dump[T any](list func() (T, error)) (T, error) {
	for {
		found, err := list()
		if !errors.Is(err, netlink.ErrDumpInterrupted) {
			return found, err
		}
	}
}

// Link names an interface to package netlink.
func Link(index int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
}

// Addr names an IP address to package netlink.
func Addr(prefix netip.Prefix) *netlink.Addr {
	ip := prefix.Addr()
	return &netlink.Addr{IPNet: &net.IPNet{IP: ip.AsSlice(), Mask: net.CIDRMask(prefix.Bits(), ip.BitLen())}}
}

// List returns all interfaces.
func List() ([]*nic.Interface, error) {
	return Dump(func() ([]*nic.Interface, error) { return query(0, unix.NLM_F_DUMP) })
}

// Qdiscs takes nil for those of all interfaces.
func Qdiscs(of netlink.Link) ([]netlink.Qdisc, error) {
	return Dump(func() ([]netlink.Qdisc, error) { return netlink.QdiscList(of) })
}

// Get returns one interface, or nic.ErrGone.
func Get(index int) (*nic.Interface, error) {
	found, err := query(index, unix.NLM_F_ACK)
	if errors.Is(err, unix.ENODEV) {
		return nil, nic.ErrGone
	} else if err != nil {
		return nil, err
	}
	return found[0], nil
}

// query is netlink.LinkList with the count of carrier changes, which that leaves out.
func query(index, flags int) ([]*nic.Interface, error) {
	request, header := nl.NewNetlinkRequest(unix.RTM_GETLINK, flags), nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = int32(index)
	request.AddData(header)
	messages, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWLINK)
	if err != nil {
		return nil, fmt.Errorf("list interfaces: %w", err)
	}
	found := make([]*nic.Interface, len(messages))
	for i, message := range messages {
		found[i], err = parse(message)
		if err != nil {
			return nil, fmt.Errorf("list interfaces: %w", err)
		}
	}
	return found, nil
}

func parse(message []byte) (*nic.Interface, error) {
	link, err := netlink.LinkDeserialize(nil, message)
	if err != nil {
		return nil, err
	}
	raw, err := nl.ParseRouteAttrAsMap(message[unix.SizeofIfInfomsg:])
	if err != nil {
		return nil, err
	}
	const usable = unix.IFF_UP | unix.IFF_LOWER_UP
	attrs := link.Attrs()
	i := &nic.Interface{
		Device: netdev.Device{
			Name:    attrs.Name,
			Address: etherAddr(attrs.HardwareAddr),
			Kind:    kindOf(link),
			MTU:     attrs.MTU,
			Carrier: attrs.RawFlags&(usable|unix.IFF_DORMANT) == usable,
		},
		Index:        attrs.Index,
		Type:         link.Type(),
		AltNames:     attrs.AltNames,
		IsUp:         attrs.Flags&net.FlagUp != 0,
		IsEthernet:   attrs.EncapType == "ether",
		HasXDP:       attrs.Xdp != nil && attrs.Xdp.Attached,
		BurnedIn:     etherAddr(attrs.PermHWAddr),
		Bus:          unix.ByteSliceToString(raw[unix.IFLA_PARENT_DEV_BUS_NAME].Value),
		MaxTxQueues:  attrs.NumTxQueues,
		IsSwitchPort: len(raw[unix.IFLA_PHYS_SWITCH_ID].Value) > 0,
		PortName:     unix.ByteSliceToString(raw[unix.IFLA_PHYS_PORT_NAME].Value),
		MasterIndex:  attrs.MasterIndex,
	}
	if changes := raw[unix.IFLA_CARRIER_CHANGES].Value; len(changes) == 4 {
		i.CarrierChanges = nl.NativeEndian().Uint32(changes)
	}
	switch tunnel, isVXLAN := link.(*netlink.Vxlan); {
	case attrs.NetNsID >= 0, i.Type == "vxcan": // the parent is in another namespace, or the other end of a CAN pair
	case i.Kind == netdev.Veth:
		i.PeerIndex = attrs.ParentIndex
	case isVXLAN:
		i.LowerIndex = tunnel.VtepDevIndex
	default:
		i.LowerIndex = attrs.ParentIndex
	}
	return i, nil
}

// etherAddr is zero for an address of another length.
func etherAddr(address net.HardwareAddr) ether.Addr {
	if len(address) != ether.AddrLen {
		return 0
	}
	return ether.ReadAddr(address)
}

func kindOf(link netlink.Link) netdev.Kind {
	switch link.Type() {
	case "tuntap":
		return netdev.TAP
	case "veth", "netkit":
		return netdev.Veth
	default:
		return netdev.OtherKind
	}
}

// IndexOf is zero if no interface has the name.
func IndexOf(name string) int {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return 0
	}
	return link.Attrs().Index
}

// NameOf returns the name of the interface with an altname. Any other name it returns as it is.
func NameOf(name string) string {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return name
	}
	return link.Attrs().Name
}

// SetMTU returns the MTU that the interface had.
func SetMTU(index, mtu int) (former int, err error) {
	i, err := Get(index)
	if err != nil {
		return 0, err
	}
	if mtu != i.MTU {
		if err := netlink.LinkSetMTU(Link(index), mtu); err != nil {
			return 0, problem.Errorf("%s does not take an MTU of %d: %w", i.Name, mtu, err).Cure("choose one that its driver supports")
		}
	}
	return i.MTU, nil
}
