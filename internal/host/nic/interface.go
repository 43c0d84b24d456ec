// Package nic finds network interfaces, watches them, and takes them from the host and gives them back.
package nic

import (
	"errors"
	"fmt"
	"math"

	"github.com/safchain/ethtool"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// Interface is a network interface at one moment.
type Interface struct {
	netdev.Device
	Index int
	link  netlink.Link
	// bus is that of the device behind it, if any.
	bus          string
	isSwitchPort bool
	portName     string

	// IsGuest is for the caller to set. What a guest has told the box is no use of the box's.
	IsGuest bool

	// Only a census fills in the rest.
	addresses       []netlink.Addr // but for link-local ones
	hasFallback     bool           // an address in 169.254/16
	qdiscs          qdiscs
	hasSession      bool
	lower, master   *Interface
	peer            *Interface
	uppers, members []*Interface
}

// ErrGone says that an interface no longer exists.
var ErrGone = errors.New("the interface is gone")

// query is netlink.LinkList with the count of carrier changes, which that leaves out.
func query(index, flags int) ([]Interface, error) {
	request, header := nl.NewNetlinkRequest(unix.RTM_GETLINK, flags), nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = int32(index)
	request.AddData(header)
	messages, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWLINK)
	if err != nil {
		return nil, fmt.Errorf("list interfaces: %w", err)
	}
	found := make([]Interface, len(messages))
	for i, message := range messages {
		found[i], err = parseInterface(message)
		if err != nil {
			return nil, fmt.Errorf("list interfaces: %w", err)
		}
	}
	return found, nil
}

func parseInterface(message []byte) (Interface, error) {
	link, err := netlink.LinkDeserialize(nil, message)
	if err != nil {
		return Interface{}, err
	}
	attrs := link.Attrs()
	const usable = unix.IFF_UP | unix.IFF_LOWER_UP
	found := Interface{Index: attrs.Index, link: link, Device: netdev.Device{
		Name: attrs.Name, Kind: kindOf(link), MTU: attrs.MTU, Carrier: attrs.RawFlags&(usable|unix.IFF_DORMANT) == usable,
	}}
	if len(attrs.HardwareAddr) == ether.AddrLen {
		found.Address = ether.ReadAddr(attrs.HardwareAddr)
	}
	raw, err := nl.ParseRouteAttrAsMap(message[unix.SizeofIfInfomsg:])
	if changes := raw[unix.IFLA_CARRIER_CHANGES].Value; len(changes) == 4 {
		found.CarrierChanges = nl.NativeEndian().Uint32(changes)
	}
	found.bus = unix.ByteSliceToString(raw[unix.IFLA_PARENT_DEV_BUS_NAME].Value)
	found.isSwitchPort = len(raw[unix.IFLA_PHYS_SWITCH_ID].Value) > 0
	found.portName = unix.ByteSliceToString(raw[unix.IFLA_PHYS_PORT_NAME].Value)
	return found, err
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

// HasMaster reports whether the interface is in a bridge, bond or the like.
func (i *Interface) HasMaster() bool { return i.link.Attrs().MasterIndex != 0 }

// IsHardware is false for virtual devices, a hypervisor's included, unless it emulates a NIC.
func (i *Interface) IsHardware() bool { return i.bus == "pci" || i.bus == "usb" || i.bus == "platform" }

// IsNIC holds for hardware, and for what a hypervisor gives in its place.
func (i *Interface) IsNIC() bool { return i.link.Type() == "device" }

// BurnedIn returns the hardware's own address, or zero.
func (i *Interface) BurnedIn() ether.Addr {
	if address := i.link.Attrs().PermHWAddr; len(address) == ether.AddrLen {
		return ether.ReadAddr(address)
	}
	return 0
}

// HasXDP reports whether a program sees the interface's frames before any socket does.
func (i *Interface) HasXDP() bool {
	xdp := i.link.Attrs().Xdp
	return xdp != nil && xdp.Attached
}

// IsEthernet reports whether the interface carries Ethernet frames at all.
func (i *Interface) IsEthernet() bool { return i.link.Attrs().EncapType == "ether" }

// Prober asks the kernel about single interfaces. It is safe for concurrent use.
type Prober struct {
	ethtool *ethtool.Ethtool
	// badge is an idle packet socket, which shows other daemons that this one's locks are genuine.
	badge int
	// features gives the bit of each offload, which is the same on all interfaces.
	features map[string]uint
}

// NewProber opens a prober.
func NewProber() (*Prober, error) {
	handle, err := ethtool.NewEthtool()
	if err != nil {
		return nil, fmt.Errorf("open ethtool: %w", err)
	}
	features, err := handle.FeatureNames("lo")
	if err != nil {
		handle.Close()
		return nil, fmt.Errorf("list the kernel's offloads: %w", err)
	}
	badge, _ := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0) // without it no port opens either
	return &Prober{ethtool: handle, badge: badge, features: features}, nil
}

// Close releases the prober.
func (p *Prober) Close() {
	p.ethtool.Close()
	_ = unix.Close(p.badge)
}

// Carrier asks the driver, whereas link events may come a second late.
func (p *Prober) Carrier(name string) (up, known bool) {
	state, err := p.ethtool.LinkState(name)
	return state != 0, err == nil
}

// Inspect returns an interface's whole present state.
func (p *Prober) Inspect(index int) (Interface, error) {
	found, err := query(index, unix.NLM_F_ACK)
	if errors.Is(err, unix.ENODEV) {
		return Interface{}, ErrGone
	} else if err != nil {
		return Interface{}, err
	}
	var settings ethtool.EthtoolCmd
	if speed, err := p.ethtool.CmdGet(&settings, found[0].Name); err == nil {
		if speed != math.MaxUint32 && speed != math.MaxUint16 {
			found[0].Speed = int(speed)
		}
		if settings.Duplex == 0 && speed != 0 {
			name, _ := p.ethtool.DriverName(found[0].Name) // one without a name is believed
			found[0].HalfDuplex = driver{name: name}.isHalfDuplex(found[0].Speed)
		}
	}
	return found[0], nil
}
