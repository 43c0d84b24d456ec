package nic

import (
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Claim is an interface that has been taken from the host.
type Claim struct {
	link netlink.Link
	lock net.Listener
	undo undoRecord
	// Exposed says why the host's stack could not be kept off the interface, if so.
	Exposed error
}

// Take keeps the host's stack off an interface, turns its LRO off and brings it up.
func Take(i *Interface) (*Claim, error) {
	lock, err := lockInterface(i)
	if err != nil {
		return nil, err
	}
	c := &Claim{link: i.link, lock: lock}
	c.undo.wasDown = i.link.Attrs().Flags&net.FlagUp == 0
	c.undo.hadLRO = wantsLRO(i.Name)
	c.Exposed = c.fence()
	if c.undo.hadLRO {
		if err := setLRO(i.Name, false); err != nil {
			return nil, errors.Join(err, c.Release())
		}
	}
	if err := netlink.LinkSetUp(c.link); err != nil {
		return nil, errors.Join(fmt.Errorf("bring %s up: %w", i.Name, err), c.Release())
	}
	return c, nil
}

// lockInterface holds an abstract socket, which belongs to the network
// namespace and ends with the process. Two daemons on one NIC would double every frame.
func lockInterface(i *Interface) (net.Listener, error) {
	name := fmt.Sprintf("@bridged/interface/%d", i.Index)
	lock, err := net.Listen("unix", name)
	switch {
	case err == nil:
		return lock, nil
	case !errors.Is(err, unix.EADDRINUSE):
		return nil, fmt.Errorf("lock %s: %w", i.Name, err)
	}
	holder, known := holderOf(name)
	if known && holder.Uid != 0 && int(holder.Uid) != os.Geteuid() {
		return nil, nil // any user can bind such a name, and must not keep the bridge from starting
	}
	return nil, fmt.Errorf("%s is already a port of another bridged (process %d); stop that one first", i.Name, holder.Pid)
}

func holderOf(name string) (unix.Ucred, bool) {
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return unix.Ucred{}, false
	}
	defer unix.Close(fd)
	if unix.Connect(fd, &unix.SockaddrUnix{Name: name}) != nil {
		return unix.Ucred{}, false
	}
	holder, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err != nil {
		return unix.Ucred{}, false
	}
	return *holder, true
}

// SetMTU changes the MTU until Release. Zero returns to what it was.
func (c *Claim) SetMTU(mtu int) error {
	if mtu == 0 && c.undo.mtu == 0 {
		return nil
	}
	link, err := netlink.LinkByIndex(c.link.Attrs().Index)
	if err != nil {
		return err
	}
	undo := c.undo
	switch {
	case mtu == 0:
		mtu, undo.mtu = int(undo.mtu), 0
	case undo.mtu == 0:
		undo.mtu = uint16(link.Attrs().MTU)
	}
	if mtu != link.Attrs().MTU {
		if err := SetMTU(link.Attrs().Index, mtu); err != nil {
			return err
		}
	}
	return c.remember(undo)
}

// SetMTU changes an interface's MTU for good.
func SetMTU(index, mtu int) error {
	link, err := netlink.LinkByIndex(index)
	if err != nil {
		return err
	}
	if err := netlink.LinkSetMTU(link, mtu); err != nil {
		return fmt.Errorf("%s does not take an MTU of %d: %w; choose one that its driver supports", link.Attrs().Name, mtu, err)
	}
	return nil
}

// Release leaves the interface as it was found. One that is gone needs nothing.
func (c *Claim) Release() error {
	if c.lock != nil {
		defer c.lock.Close()
	}
	present, err := query(c.link.Attrs().Index, unix.NLM_F_ACK)
	if errors.Is(err, unix.ENODEV) {
		return nil
	}
	if err == nil && c.undo.hadLRO {
		err = setLRO(present[0].Name, true) // it may have been renamed
	}
	err = errors.Join(err, c.SetMTU(0))
	if c.undo.wasDown {
		err = errors.Join(err, netlink.LinkSetDown(c.link))
	}
	if err = errors.Join(err, c.unfence()); err != nil && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("give %s back: %w", c.link.Attrs().Name, err)
	}
	return nil
}
