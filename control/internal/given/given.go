// Package given holds what every part of the control plane may read, and none changes.
package given

import (
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
)

// Facts are kept current by the bridge.
type Facts struct {
	ID ether.Addr
	// Boot is the start time in Unix nanoseconds.
	Boot     uint64
	Random   func() uint64
	Settings *config.Settings
	Now      mono.Time
}
