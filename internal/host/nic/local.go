package nic

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
)

// localMark starts a second name of each local port that a daemon has made. Network managers leave those alone.
const localMark = "bridged-local-"

// LocalPort is the TAP device behind which the box's own stack sits, while a daemon has it.
type LocalPort struct {
	// File is for the dataplane to read, and to close.
	File  *os.File
	Index int
	// IsAdopted is set if the device was there before.
	IsAdopted bool
	// HadCarrier is set if a held descriptor has kept the last daemon's.
	HadCarrier bool
	lock       io.Closer
}

// OpenLocalPort adopts the TAP device with a name, or makes one with an address. It takes
// over held, unless that is nil: a descriptor that has kept the device open between two daemons.
func OpenLocalPort(name string, address ether.Addr, held *os.File) (port *LocalPort, err error) {
	if held != nil && !isQueueOf(held, name) {
		_ = held.Close()
		held = nil
	}
	// A network manager may be making the device at this moment.
	for range 20 {
		port, err = openLocalPort(name, address, held)
		if held != nil || !errors.Is(err, unix.EBUSY) {
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	if errors.Is(err, unix.EBUSY) {
		return nil, fmt.Errorf("another program has %s open, such as a guest; give the local port another name", name)
	}
	return port, err
}

func isQueueOf(file *os.File, name string) bool {
	var request unix.Ifreq
	return unix.IoctlIfreq(int(file.Fd()), unix.TUNGETIFF, &request) == nil && request.Name() == name
}

func openLocalPort(name string, address ether.Addr, held *os.File) (*LocalPort, error) {
	port := &LocalPort{File: held, Index: IndexOf(name)}
	port.IsAdopted = port.Index != 0
	var err error
	if !port.IsAdopted {
		port.File, port.Index, err = createTap(name, address, unix.IFF_NO_CARRIER)
	}
	if err == nil {
		err = port.take()
	}
	if err != nil {
		_ = port.File.Close() // which may be nil
		port.Release()
		return nil, err
	}
	return port, nil
}

func (l *LocalPort) take() error {
	found, err := query(l.Index, unix.NLM_F_ACK)
	if err != nil {
		return err
	}
	i := &found[0]
	device, isTuntap := i.link.(*netlink.Tuntap)
	if !isTuntap || !i.IsEthernet() {
		return fmt.Errorf("%s exists and is no TAP device, so it cannot be the local port; give that another name", i.Name)
	}
	if l.lock, err = lockInterface(i); err != nil {
		return err
	}
	l.HadCarrier = l.IsAdopted && l.File != nil && i.Carrier
	if l.File == nil {
		if l.File, err = attachTap(device); err != nil {
			return err
		}
	}
	// A killed daemon's program would keep this one's out.
	return errors.Join(localFilter.remove(l.Index), netlink.LinkSetUp(i.link))
}

func attachTap(device *netlink.Tuntap) (*os.File, error) {
	// With several queues the kernel would let two programs share the frames.
	flags := uint16(device.Flags & netlink.TUNTAP_MULTI_QUEUE)
	if flags != 0 && device.Queues > 0 {
		return nil, unix.EBUSY
	}
	fd, _, err := openTap(device.Name, flags|unix.IFF_NO_CARRIER)
	if err == nil {
		if err = setUpQueue(fd); err != nil {
			_ = unix.Close(fd)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", device.Name, err)
	}
	return os.NewFile(uintptr(fd), device.Name), nil
}

// SetCarrier is content if the device has been deleted. Before Linux 6.0 a device has a carrier from the moment that it is opened.
func (l *LocalPort) SetCarrier(isOn bool) error {
	carrier := 0
	if isOn {
		carrier = 1
	}
	err := unix.IoctlSetPointerInt(int(l.File.Fd()), unix.TUNSETCARRIER, carrier)
	if err != nil && !errors.Is(err, unix.EBADFD) {
		return fmt.Errorf("set the carrier: %w", err)
	}
	return nil
}

// Persist makes the device outlive the daemon.
func (l *LocalPort) Persist() error {
	if !l.IsAdopted {
		// Before Linux 5.5 there are no such names, and bridged cleanup leaves the device.
		_ = netlink.LinkAddAltName(byIndex(l.Index), fmt.Sprint(localMark, l.Index))
	}
	return unix.IoctlSetInt(int(l.File.Fd()), unix.TUNSETPERSIST, 1)
}

// Release leaves the device with all that the box has set on it.
func (l *LocalPort) Release() {
	if l.lock != nil {
		_ = localFilter.remove(l.Index) // its lease has ended anyway
		_ = l.lock.Close()
	}
}

func byIndex(index int) netlink.Link {
	return &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: index}}
}

// IsMadeLocalPort reports whether a daemon has made the interface.
func (i *Interface) IsMadeLocalPort() bool {
	return slices.ContainsFunc(i.link.Attrs().AltNames, func(name string) bool { return strings.HasPrefix(name, localMark) })
}

// DeleteLocalPort deletes one, unless a running daemon has it.
func DeleteLocalPort(i *Interface) error {
	lock, err := lockInterface(i)
	if err != nil {
		return err
	}
	defer lock.Close()
	if err := netlink.LinkDel(i.link); err != nil {
		return fmt.Errorf("delete %s: %w", i.Name, err)
	}
	return nil
}

// Outfit is what can be set again on a local port that has been deleted.
type Outfit struct {
	Address   ether.Addr
	mtu       int
	addresses []*net.IPNet
}

// Outfit leaves out the addresses that a lease or a router has given.
func (i *Interface) Outfit() Outfit {
	outfit := Outfit{Address: i.Address, mtu: i.MTU}
	for _, address := range i.addresses {
		if address.Flags&unix.IFA_F_PERMANENT != 0 {
			outfit.addresses = append(outfit.addresses, address.IPNet)
		}
	}
	return outfit
}

// PutOn gives an interface the MTU and the IP addresses.
func (o Outfit) PutOn(index int) (err error) {
	if o.mtu != 0 {
		_, err = SetMTU(index, o.mtu)
	}
	for _, address := range o.addresses {
		err = errors.Join(err, netlink.AddrReplace(byIndex(index), &netlink.Addr{IPNet: address}))
	}
	return err
}
