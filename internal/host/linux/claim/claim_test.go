package claim

import (
	"runtime"
	"testing"

	"github.com/safchain/ethtool"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/census"
	"bridged/internal/host/linux/driver"
	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// bench is a veth in a network namespace of the test's own.
type bench struct {
	*testing.T
	tool  *driver.Ethtool
	index int
}

const name = "port0"

func newBench(t *testing.T) bench {
	runtime.LockOSThread() // the thread ends with the test, and its namespace too
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		t.Skipf("no network namespace: %v", err)
	}
	b := bench{T: t}
	b.ok(netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: name}, PeerName: "far"}))
	b.index = rtnl.IndexOf(name)
	socket, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	b.ok(err)
	b.tool, err = driver.Open(socket)
	b.ok(err)
	t.Cleanup(func() {
		b.tool.Close()
		_ = unix.Close(socket)
	})
	return b
}

func (b bench) ok(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b bench) look() *nic.Interface {
	all, err := census.Take()
	b.ok(err)
	return all.ByIndex(b.index)
}

func (b bench) take() *claim {
	taken, err := Take(b.tool, b.look(), false)
	b.ok(err)
	return taken.(*claim)
}

func (b bench) maintain(c *claim) nic.Findings {
	found, err := c.Maintain(b.look(), false, netdev.CachePrograms{})
	b.ok(err)
	return found
}

func (b bench) hasOffload(feature string) bool {
	handle, err := ethtool.NewEthtool()
	b.ok(err)
	defer handle.Close()
	features, err := handle.Features(name)
	b.ok(err)
	return features[feature]
}

// A veth stands in for the driver.
func TestChecksumOffloadIsOffWhileALongHeaderIsOurs(t *testing.T) {
	const checksums = "tx-checksum-ip-generic"
	b := newBench(t)
	c := b.take()
	if b.maintain(c).RefusesSuperFrames || !b.hasOffload(checksums) {
		t.Error("an ordinary driver has lost its offloads")
	}
	c.driver.Name = "thunderbolt-net"
	if !b.maintain(c).RefusesSuperFrames || b.hasOffload(checksums) {
		t.Error("the driver is left to finish frames")
	}
	b.ok(c.Release(false))
	if !b.hasOffload(checksums) {
		t.Error("the offload has not come back")
	}
}
