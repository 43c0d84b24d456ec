package nic

import (
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// DeliversWhatItCounts is false for interfaces that count frames which they keep or
// forward themselves: bonds, bridges, the ports of switch chips, and access points.
func (c *Claim) DeliversWhatItCounts(i *Interface) bool {
	if i.isSwitchPort && !c.prober.driverOf(i).isPlainNIC() || slices.Contains([]string{"bond", "team", "bridge", "dsa"}, i.link.Type()) {
		return false
	}
	return !isRadio(i.Name)
}

func isRadio(name string) bool {
	if _, err := os.Stat("/sys/class/net/" + name + "/phy80211"); err == nil {
		return true
	}
	// That may have been another namespace's view.
	const askRadioName = 0x8b01 // SIOCGIWNAME
	request, err := unix.NewIfreq(name)
	if err != nil {
		return false
	}
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	return unix.IoctlIfreq(fd, askRadioName, request) == nil
}
