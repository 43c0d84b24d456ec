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

	"bridged/internal/ether"
	"bridged/internal/forward"
)

// Interface is a network interface at one moment.
type Interface struct {
	forward.Device
	Index int
	link  netlink.Link
}

// ErrGone says that an interface no longer exists.
var ErrGone = errors.New("the interface is gone")

// List returns all interfaces, without their speeds.
func List() ([]Interface, error) {
	for {
		found, err := query(0, unix.NLM_F_DUMP)
		if !errors.Is(err, nl.ErrDumpInterrupted) {
			return found, err
		}
	}
}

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
		if found[i], err = parseInterface(message); err != nil {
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
	found := Interface{Index: attrs.Index, link: link, Device: forward.Device{
		Name: attrs.Name, MTU: attrs.MTU, Carrier: attrs.RawFlags&(usable|unix.IFF_DORMANT) == usable,
	}}
	if len(attrs.HardwareAddr) == ether.AddrLen {
		found.Address = ether.ReadAddr(attrs.HardwareAddr)
	}
	raw, err := nl.ParseRouteAttrAsMap(message[unix.SizeofIfInfomsg:])
	if changes := raw[unix.IFLA_CARRIER_CHANGES].Value; len(changes) == 4 {
		found.CarrierChanges = nl.NativeEndian().Uint32(changes)
	}
	return found, err
}

// IsBurnedIn reports whether the address belongs to the hardware, and so outlasts a reboot.
func (i *Interface) IsBurnedIn() bool {
	return i.link.Attrs().PermHWAddr.String() == i.Address.String()
}

// IsEthernet reports whether the interface carries Ethernet frames at all.
func (i *Interface) IsEthernet() bool { return i.link.Attrs().EncapType == "ether" }

// Check says why the interface must not become a port, and what to do about it.
func (i *Interface) Check() error {
	attrs := i.link.Attrs()
	if !i.IsEthernet() {
		return fmt.Errorf("%s is not an Ethernet interface; leave it out", i.Name)
	}
	if attrs.MasterIndex != 0 {
		return fmt.Errorf("%s belongs to a bridge or bond; free it with: ip link set %[1]s nomaster", i.Name)
	}
	addresses, err := netlink.AddrList(i.link, netlink.FAMILY_ALL)
	for errors.Is(err, netlink.ErrDumpInterrupted) {
		addresses, err = netlink.AddrList(i.link, netlink.FAMILY_ALL)
	}
	if err != nil {
		return fmt.Errorf("list the addresses of %s: %w", i.Name, err)
	}
	for _, address := range addresses {
		if !address.IP.IsLinkLocalUnicast() {
			return fmt.Errorf("%s has the address %v, which would stop working on a port; remove it (ip addr del %[2]v dev %[1]s) and put it on a local port (--tap br0)", i.Name, address.IPNet)
		}
	}
	return nil
}

// Prober asks the kernel about single interfaces. It is safe for concurrent use.
type Prober struct{ ethtool *ethtool.Ethtool }

// NewProber opens a prober.
func NewProber() (*Prober, error) {
	handle, err := ethtool.NewEthtool()
	if err != nil {
		return nil, fmt.Errorf("open ethtool: %w", err)
	}
	return &Prober{handle}, nil
}

// Close releases the prober.
func (p *Prober) Close() { p.ethtool.Close() }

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
		found[0].HalfDuplex = settings.Duplex == 0 && speed != 0
		if speed != math.MaxUint32 && speed != math.MaxUint16 {
			found[0].Speed = int(speed)
		}
	}
	return found[0], nil
}

// Tuning reads the interface's queueing discipline.
func (i *Interface) Tuning() forward.Tuning {
	tuning := forward.Tuning{Speed: i.Speed, Queues: true}
	qdiscs, _ := netlink.QdiscList(i.link) // without them the cautious default holds
	for _, qdisc := range qdiscs {
		if attrs := qdisc.Attrs(); attrs.Parent == netlink.HANDLE_ROOT {
			// The kernel's own choice has no handle.
			tuning.Queues = qdisc.Type() != "noqueue"
			tuning.AdminQueues = tuning.Queues && attrs.Handle != 0
		}
	}
	return tuning
}
