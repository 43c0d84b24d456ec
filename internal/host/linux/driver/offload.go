package driver

import (
	"maps"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
)

// offloadNames are those that may be off while a NIC is a port. The undo record has them in this order.
var offloadNames = [...]string{
	"rx-lro",      // merges segments in a way that cannot be undone
	"rx-fcs",      // leaves the FCS on, where it would pass for payload
	"rx-all",      // delivers damaged frames, which would leave with a good FCS
	"rx-gro-list", // chains packets in a way that only the kernel can undo
	"tx-checksum-ipv4", "tx-checksum-ipv6", "tx-checksum-ip-generic",
	"rx-vlan-hw-parse", // makes mlx5 drop frames with an 802.1ad tag
}

// Offloads has a bit for each of offloadNames.
type Offloads uint8

// The sets that drivers must do without.
const (
	damagingOffloads Offloads = 0b0000_1111
	ChecksumOffloads Offloads = 0b0111_0000
	tagStripping     Offloads = 0b1000_0000
)

// Offloads returns those that are on, and also counts a wish that the driver cannot grant yet. It
// is asked at every change of a port, and package ethtool would take a megabyte for each answer.
func (e *Ethtool) Offloads(name string) (set Offloads) {
	const blocks = 4
	answer := struct {
		command, size uint32
		blocks        [blocks]struct{ available, requested, active, fixed uint32 }
	}{command: unix.ETHTOOL_GFEATURES, size: blocks}
	request := struct {
		name [unix.IFNAMSIZ]byte
		data unsafe.Pointer
		_    [16]byte
	}{data: unsafe.Pointer(&answer)}
	copy(request.name[:], name)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(e.socket), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return 0 // an interface that cannot tell has none
	}
	for i, feature := range offloadNames {
		if bit, exists := e.features[feature]; exists && bit < 32*blocks && answer.blocks[bit/32].requested&(1<<(bit%32)) != 0 {
			set |= 1 << i
		}
	}
	return set
}

// SwitchOffloads turns some on or off.
func (e *Ethtool) SwitchOffloads(name string, set Offloads, on bool) error {
	changes := map[string]bool{}
	for bit, feature := range offloadNames {
		if set&(1<<bit) != 0 {
			changes[feature] = on
		}
	}
	if len(changes) == 0 {
		return nil
	}
	if err := e.handle.Change(name, changes); err != nil {
		return problem.Errorf("switch %s on %s: %w", strings.Join(slices.Sorted(maps.Keys(changes)), " and "), name, err).Cure("try it with ethtool -K")
	}
	return nil
}
