package netconf

import (
	"errors"

	"github.com/safchain/ethtool"

	"bridged/internal/demo/lab"
)

// Ethtool runs task with a handle of the interface's box.
func Ethtool(i lab.Interface, task func(*ethtool.Ethtool) error) error {
	return i.Box.Do(func() error {
		tool, err := ethtool.NewEthtool()
		if err != nil {
			return err
		}
		defer tool.Close()
		return task(tool)
	})
}

// DisableOffloads makes the kernel checksum and segment all that the interface sends.
func DisableOffloads(i lab.Interface) error { return SetOffloads(i, false, SendOffloads...) }

// SendOffloads are those with which a veth passes frames on unfinished.
var SendOffloads = []string{"tx-checksum-ip-generic", "tx-scatter-gather", "tx-tcp-segmentation", "tx-tcp6-segmentation"}

// SetOffloads turns some on or off, by the kernel's names.
func SetOffloads(i lab.Interface, on bool, names ...string) error {
	change := map[string]bool{}
	for _, name := range names {
		change[name] = on
	}
	return Ethtool(i, func(tool *ethtool.Ethtool) error { return tool.Change(i.Name, change) })
}

// ActLikeAWire has a veth cut the super-frames that it sends and merge what it receives, as a NIC does.
func ActLikeAWire(i lab.Interface) error {
	return errors.Join(SetOffloads(i, false, "tx-tcp-segmentation", "tx-tcp6-segmentation"), SetOffloads(i, true, "rx-gro"))
}
