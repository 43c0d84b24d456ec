// Package tap makes the daemon's TAP devices: the local port and the finishers.
package tap

import (
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
	"bridged/internal/frame/ether"
)

const tapOffloads = unix.TUN_F_CSUM | unix.TUN_F_TSO4 | unix.TUN_F_TSO6 | unix.TUN_F_TSO_ECN

// DescribesUDP reports whether the offload header has a type for
// super-frames of UDP, which came with Linux 6.2. A wrong no only costs speed.
var DescribesUDP = sync.OnceValue(func() bool {
	var name unix.Utsname
	if unix.Uname(&name) != nil {
		return false
	}
	var major, minor int
	_, err := fmt.Sscanf(unix.ByteSliceToString(name.Release[:]), "%d.%d", &major, &minor)
	return err == nil && (major > 6 || major == 6 && minor >= 2)
})

// open opens a queue of a TAP device with offload headers, and returns the name that the kernel gave it.
func open(name string, flags uint16) (fd int, actual string, err error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return 0, "", err
	}
	fd, err = unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return 0, "", problem.Errorf("open /dev/net/tun: %w", err).Cure("load the tun module and allow the device")
	}
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI | unix.IFF_VNET_HDR | flags)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		_ = unix.Close(fd)
		return 0, "", err
	}
	return fd, request.Name(), nil
}

// Create makes a TAP device with offloads and brings it up. It disappears when the file is closed.
func Create(name string, address ether.Addr) (file *os.File, index int, err error) {
	return create(name, address, 0)
}

func create(name string, address ether.Addr, flags uint16) (*os.File, int, error) {
	file, err := openFile(name, flags|unix.IFF_TUN_EXCL)
	if err != nil {
		return nil, 0, fmt.Errorf("create %s: %w", name, err)
	}
	link, err := netlink.LinkByName(name)
	if err == nil {
		err = errors.Join(netlink.LinkSetHardwareAddr(link, address.Append(nil)), netlink.LinkSetUp(link))
	}
	if err != nil {
		_ = file.Close()
		return nil, 0, fmt.Errorf("create %s: %w", name, err)
	}
	return file, link.Attrs().Index, nil
}

// openFile opens a queue with offloads, whose reader blocks.
func openFile(name string, flags uint16) (*os.File, error) {
	const plainOffloadHeader = 10 // an earlier user of the device may have chosen a longer one
	fd, _, err := open(name, flags)
	if err != nil {
		return nil, err
	}
	err = errors.Join(
		// Go's poller would take a descriptor that does not block, and wake for every frame.
		unix.SetNonblock(fd, false),
		unix.IoctlSetPointerInt(fd, unix.TUNSETVNETHDRSZ, plainOffloadHeader),
		unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, tapOffloads),
	)
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

// deviceOf returns the name of a queue's device. It is empty once that has gone.
func deviceOf(fd int) string {
	var request unix.Ifreq
	_ = unix.IoctlIfreq(fd, unix.TUNGETIFF, &request) // which then leaves the name empty
	return request.Name()
}
