package nic

import (
	"errors"
	"fmt"
	"os"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/ether"
)

// CreateTap makes a TAP device with offloads and brings it up. It disappears when the file is closed.
func CreateTap(name string, address ether.Addr) (file *os.File, index int, err error) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, 0, fmt.Errorf("open /dev/net/tun for %s: %w; load the tun module and allow the device", name, err)
	}
	file = os.NewFile(uintptr(fd), name)
	if index, err = setUpTap(fd, name, address); err != nil {
		_ = file.Close()
		if errors.Is(err, unix.EBUSY) {
			return nil, 0, fmt.Errorf("an interface named %s exists already; give the local port another name", name)
		}
		return nil, 0, fmt.Errorf("create %s: %w", name, err)
	}
	return file, index, nil
}

func setUpTap(fd int, name string, address ether.Addr) (int, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return 0, err
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI | unix.IFF_VNET_HDR | unix.IFF_TUN_EXCL)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return 0, err
	}
	if err := unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, unix.TUN_F_CSUM|unix.TUN_F_TSO4|unix.TUN_F_TSO6|unix.TUN_F_TSO_ECN); err != nil {
		return 0, err
	}
	link, err := netlink.LinkByName(name)
	if err != nil {
		return 0, err
	}
	return link.Attrs().Index, errors.Join(netlink.LinkSetHardwareAddr(link, address.Append(nil)), netlink.LinkSetUp(link))
}
