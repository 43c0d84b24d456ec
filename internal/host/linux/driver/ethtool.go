// Package driver asks NIC drivers by ethtool and sysfs, switches their offloads, and knows their quirks.
package driver

import (
	"fmt"
	"math"

	"github.com/safchain/ethtool"

	"bridged/internal/host/nic"
)

// Ethtool asks the drivers of single interfaces. It is safe for concurrent use.
type Ethtool struct {
	handle *ethtool.Ethtool
	socket int
	// features gives the bit of each offload, which is the same on all interfaces.
	features map[string]uint
}

// Open borrows a socket of any kind, for the requests that package ethtool does not make well.
func Open(socket int) (*Ethtool, error) {
	handle, err := ethtool.NewEthtool()
	if err != nil {
		return nil, fmt.Errorf("open ethtool: %w", err)
	}
	features, err := handle.FeatureNames("lo")
	if err != nil {
		handle.Close()
		return nil, fmt.Errorf("list the kernel's offloads: %w", err)
	}
	return &Ethtool{handle: handle, socket: socket, features: features}, nil
}

// Close leaves the borrowed socket open.
func (e *Ethtool) Close() { e.handle.Close() }

// Carrier reports whether the link is up, if the driver knows.
func (e *Ethtool) Carrier(name string) (up, known bool) {
	state, err := e.handle.LinkState(name)
	return state != 0, err == nil
}

// Speed is in Mbit/s, and zero if unknown.
func (e *Ethtool) Speed(name string) (speed int, isHalfDuplex bool) {
	var settings ethtool.EthtoolCmd
	reported, err := e.handle.CmdGet(&settings, name)
	if err != nil {
		return 0, false
	}
	if reported != math.MaxUint32 && reported != math.MaxUint16 {
		speed = int(reported)
	}
	if settings.Duplex != 0 || reported == 0 {
		return speed, false
	}
	driver, _ := e.handle.DriverName(name) // one without a name is believed
	return speed, Driver{Name: driver}.isHalfDuplex(speed)
}

// TxQueues returns how many the interface uses, or else how many it could.
func (e *Ethtool) TxQueues(i *nic.Interface) (count int, exact bool) {
	most := i.MaxTxQueues
	if most <= 1 {
		return 1, true
	}
	channels, err := e.handle.GetChannels(i.Name)
	if used := int(channels.TxCount + channels.CombinedCount); err == nil && used > 0 {
		return min(used, most), true
	}
	return most, false
}
