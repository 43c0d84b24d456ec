package daemon

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"time"

	"bridged/control"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/host/nic"
)

// newIdentity takes the ID from the ports' addresses and not from the machine's
// ID or name, which clones and namespaces share.
func newIdentity(settings *config.Settings, ports []*nic.Interface) control.Identity {
	id := settings.ID
	for _, burnedIn := range []bool{true, false} {
		found := id != 0
		for _, port := range ports {
			if !found && port.IsBurnedIn() == burnedIn && port.Address.IsStation() && (id == 0 || port.Address < id) {
				id = port.Address
			}
		}
	}
	if id == 0 {
		id = localAddress(random())
	}
	return control.Identity{ID: id, Boot: uint64(time.Now().UnixNano()), Random: random}
}

func random() uint64 {
	var b [8]byte
	_, _ = rand.Read(b[:]) // never fails
	return binary.BigEndian.Uint64(b[:])
}

func localAddress(bits uint64) ether.Addr {
	return ether.Addr(bits)&0xfcff_ffff_ffff | 0x0200_0000_0000
}

// tapAddress stays the same across restarts, so that a DHCP lease does too.
func tapAddress(id ether.Addr) ether.Addr {
	sum := sha256.Sum256(id.Append([]byte("bridged local port")))
	return localAddress(binary.BigEndian.Uint64(sum[:]))
}
