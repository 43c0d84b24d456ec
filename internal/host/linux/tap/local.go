package tap

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
	"bridged/internal/frame/ether"
	"bridged/internal/host/linux/filters"
	"bridged/internal/host/linux/lock"
	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/linux/tc"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// localPort is a nic.LocalPort, which documents its methods.
type localPort struct {
	file                  *os.File
	index                 int
	isAdopted, hadCarrier bool
	lock                  lock.Lock
}

// OpenLocalPort adopts the TAP device with a name, or makes one with an address. It takes
// over held, unless that is nil: a descriptor that has kept the device open between two daemons.
func OpenLocalPort(name string, address ether.Addr, held *os.File) (port nic.LocalPort, err error) {
	if held != nil && deviceOf(int(held.Fd())) != name {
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
		return nil, problem.Errorf("another program has %s open, such as a guest", name).Cure("give the local port another name")
	}
	return port, err
}

func openLocalPort(name string, address ether.Addr, held *os.File) (nic.LocalPort, error) {
	port := &localPort{file: held, index: rtnl.IndexOf(name)}
	port.isAdopted = port.index != 0
	var err error
	if !port.isAdopted {
		port.file, port.index, err = create(name, address, unix.IFF_NO_CARRIER)
	}
	if err == nil {
		err = port.take()
	}
	if err != nil {
		_ = port.file.Close() // which may be nil
		port.lock.Release()
		return nil, err
	}
	return port, nil
}

func (l *localPort) take() error {
	i, err := rtnl.Get(l.index)
	if err != nil {
		return err
	}
	if i.Kind != netdev.TAP || !i.IsEthernet {
		return problem.Errorf("%s exists and is no TAP device, so it cannot be the local port", i.Name).Cure("give that another name")
	}
	if l.lock, err = lock.Take(i); err != nil {
		return err
	}
	l.hadCarrier = l.isAdopted && l.file != nil && i.Carrier
	if l.file == nil {
		if l.file, err = attach(l.index); err != nil {
			return err
		}
	}
	// A killed daemon's program would keep this one's out.
	return errors.Join(filters.UnhookLocalPort(tc.Interface(l.index)), netlink.LinkSetUp(rtnl.Link(l.index)))
}

func attach(index int) (*os.File, error) {
	link, err := netlink.LinkByIndex(index)
	device, isTuntap := link.(*netlink.Tuntap)
	if !isTuntap {
		return nil, cmp.Or(err, nic.ErrChanged)
	}
	// With several queues the kernel would let two programs share the frames.
	flags := uint16(device.Flags & netlink.TUNTAP_MULTI_QUEUE)
	if flags != 0 && device.Queues > 0 {
		return nil, unix.EBUSY
	}
	file, err := openFile(device.Name, flags|unix.IFF_NO_CARRIER)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", device.Name, err)
	}
	return file, nil
}

func (l *localPort) File() *os.File   { return l.file }
func (l *localPort) Index() int       { return l.index }
func (l *localPort) IsAdopted() bool  { return l.isAdopted }
func (l *localPort) HadCarrier() bool { return l.hadCarrier }

// SetCarrier succeeds if the device has been deleted. Before Linux 6.0 a device has a carrier from the moment that it is opened.
func (l *localPort) SetCarrier(isOn bool) error {
	carrier := 0
	if isOn {
		carrier = 1
	}
	err := unix.IoctlSetPointerInt(int(l.file.Fd()), unix.TUNSETCARRIER, carrier)
	if err != nil && !errors.Is(err, unix.EBADFD) {
		return fmt.Errorf("set the carrier: %w", err)
	}
	return nil
}

// Persist makes the device outlive the daemon.
func (l *localPort) Persist() error {
	if !l.isAdopted {
		// Before Linux 5.5 there are no such names, and bridged cleanup leaves the device.
		_ = netlink.LinkAddAltName(rtnl.Link(l.index), fmt.Sprint(nic.LocalPortMark, l.index))
	}
	return unix.IoctlSetInt(int(l.file.Fd()), unix.TUNSETPERSIST, 1)
}

func (l *localPort) SetMTU(mtu int) (isChanged bool, err error) {
	former, err := rtnl.SetMTU(l.index, mtu)
	return err == nil && former != mtu, err
}

func (l *localPort) Restore(outfit nic.Outfit) (err error) {
	if outfit.MTU != 0 {
		_, err = l.SetMTU(outfit.MTU)
	}
	for _, prefix := range outfit.Prefixes {
		err = errors.Join(err, netlink.AddrReplace(rtnl.Link(l.index), rtnl.Addr(prefix)))
	}
	return err
}

func (l *localPort) HookCache(i *nic.Interface, program netdev.Program) netdev.Caching {
	caching := netdev.Caching{IsOn: program != nil}
	if i.Qdiscs.HasIngress {
		caching.Arriving = "it has an ingress qdisc where clsact is needed"
	} else if err := filters.HookLocalPort(tc.Interface(l.index), program); err != nil {
		caching.Arriving = netdev.UncachedReason(fmt.Sprint("it does not take the cache's filter: ", err))
	} else if i.Qdiscs.IsAdmins {
		caching.Arriving = "it has a qdisc of your own"
	}
	return caching
}

// Release leaves the device with all that the box has set on it.
func (l *localPort) Release() {
	_ = filters.UnhookLocalPort(tc.Interface(l.index)) // the cache's lease has ended anyway
	l.lock.Release()
}

// DeleteLocalPort deletes one, unless a running daemon has it.
func DeleteLocalPort(i *nic.Interface) error {
	held, err := lock.Take(i)
	if err != nil {
		return err
	}
	defer held.Release()
	if err := netlink.LinkDel(rtnl.Link(i.Index)); err != nil {
		return fmt.Errorf("delete %s: %w", i.Name, err)
	}
	return nil
}
