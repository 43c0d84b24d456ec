package nic

import (
	"fmt"
	"os"
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Counters are some of the kernel's figures for an interface.
type Counters struct{ Received, SendDrops uint64 }

// statsRequest is an if_stats_msg that asks for the 64-bit counters alone.
type statsRequest struct{}

const (
	statsHeaderLen = 12
	statsLink64    = 1
)

func (statsRequest) Len() int { return statsHeaderLen }

func (statsRequest) Serialize() []byte {
	header := make([]byte, statsHeaderLen)
	nl.NativeEndian().PutUint32(header[8:], 1<<(statsLink64-1))
	return header
}

// ReadCounters returns those of all interfaces, by index.
func ReadCounters() (map[int]Counters, error) {
	const received, sendDrops = 0, 7 * 8 // offsets in rtnl_link_stats64
	messages, err := again(func() ([][]byte, error) {
		request := nl.NewNetlinkRequest(unix.RTM_GETSTATS, unix.NLM_F_DUMP)
		request.AddData(statsRequest{})
		return request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWSTATS)
	})
	if err != nil {
		return nil, fmt.Errorf("read the counters of the interfaces: %w", err)
	}
	native, all := nl.NativeEndian(), make(map[int]Counters, len(messages))
	for _, message := range messages {
		attributes, _ := nl.ParseRouteAttrAsMap(message[statsHeaderLen:]) // what cannot be read is left out
		if figures := attributes[statsLink64].Value; len(figures) >= sendDrops+8 {
			all[int(native.Uint32(message[4:]))] = Counters{Received: native.Uint64(figures[received:]), SendDrops: native.Uint64(figures[sendDrops:])}
		}
	}
	return all, nil
}

// DeliversWhatItCounts is false for interfaces that count frames which they keep or
// forward themselves: bonds, bridges, the ports of switch chips, and access points.
func (i *Interface) DeliversWhatItCounts() bool {
	if i.isSwitchPort || slices.Contains([]string{"bond", "team", "bridge", "dsa"}, i.link.Type()) {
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
