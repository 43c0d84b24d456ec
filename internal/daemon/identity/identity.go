// Package identity chooses the bridge's ID, and the MAC addresses that follow from it.
package identity

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"time"

	"bridged/control"
	"bridged/internal/frame/ether"
	"bridged/internal/host/nic"
)

// New gives the bridge the first ID of these: the one of the settings, the last daemon's, or one derived from the interfaces.
func New(set, recalled ether.Addr, all, ports []*nic.Interface, socket string) control.Identity {
	id := cmp.Or(set, recalled)
	if !id.IsStation() {
		id = deriveID(all, ports, socket)
	}
	return control.Identity{ID: id, Boot: uint64(time.Now().UnixNano()), Random: random}
}

// deriveID rests on what outlasts a reboot and is not copied to a clone, as far as the box has such a thing.
// A virtual port's address is neither. The socket tells the daemons of one machine apart.
func deriveID(all, ports []*nic.Interface, socket string) ether.Addr {
	isBurnedIn := map[ether.Addr]bool{}
	var ofTheBox, ofAPort ether.Addr
	for _, found := range all {
		isBurnedIn[found.BurnedIn] = true
		ofTheBox = lowerStation(ofTheBox, found.BurnedIn)
	}
	for _, port := range ports {
		if isBurnedIn[port.Address] { // a bond or a VLAN device may have its NIC's
			ofAPort = lowerStation(ofAPort, port.Address)
		}
	}
	socket, _ = filepath.Abs(socket) // without a working directory the socket fails first
	switch {
	case ofAPort != 0:
		return ofAPort
	case ofTheBox != 0:
		return hashedAddress(ofTheBox.String(), socket)
	default:
		machine, _ := os.ReadFile("/etc/machine-id") // either may be missing
		host, _ := os.Hostname()
		return hashedAddress(strings.TrimSpace(string(machine)), host, socket)
	}
}

func lowerStation(lowest, next ether.Addr) ether.Addr {
	if next.IsStation() && (lowest == 0 || next < lowest) {
		return next
	}
	return lowest
}

func random() uint64 {
	var b [8]byte
	_, _ = rand.Read(b[:]) // never fails
	return binary.BigEndian.Uint64(b[:])
}

// hashedAddress is a locally administered one.
func hashedAddress(parts ...string) ether.Addr {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return ether.Addr(binary.BigEndian.Uint64(sum[:]))&0xfcff_ffff_ffff | 0x0200_0000_0000
}

// LocalAddress is that of a new local port. It stays the same across reboots, so that a DHCP lease does too.
func LocalAddress(id ether.Addr) ether.Addr {
	return hashedAddress(string(id.Append([]byte("bridged local port"))))
}

// InnerAddress is the source of the daemon's own frames on the local port. The device's address is the box's.
func InnerAddress(id ether.Addr) ether.Addr {
	return hashedAddress(id.String(), "inner end of the local port")
}
