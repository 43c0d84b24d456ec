// Package linux puts the packages beneath it, each of which does one job in the kernel, together as a nic.Kernel.
package linux

import (
	"context"
	"os"

	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
	"bridged/internal/host/linux/census"
	"bridged/internal/host/linux/claim"
	"bridged/internal/host/linux/driver"
	"bridged/internal/host/linux/filters"
	"bridged/internal/host/linux/lock"
	"bridged/internal/host/linux/qdisc"
	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/linux/tap"
	"bridged/internal/host/nic"
)

// Kernel is the nic.Kernel of the running system.
type Kernel interface {
	nic.Kernel
	// Close comes after the last claim has ended.
	Close()
}

type kernel struct {
	*rtnl.CounterReader
	ethtool *driver.Ethtool
	// badge is an idle packet socket, which shows other daemons that this one's locks are genuine.
	badge int
}

// Open needs no privilege, but without those of CheckCapabilities the kernel can only be read.
func Open() (Kernel, error) {
	counters, err := rtnl.NewCounterReader()
	if err != nil {
		return nil, err
	}
	badge, _ := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0) // without it no port opens either
	tool, err := driver.Open(badge)
	if err != nil {
		counters.Close()
		_ = unix.Close(badge)
		return nil, err
	}
	return &kernel{CounterReader: counters, ethtool: tool, badge: badge}, nil
}

func (k *kernel) Close() {
	k.CounterReader.Close()
	k.ethtool.Close()
	_ = unix.Close(k.badge)
}

func (*kernel) Census() (*nic.Census, error)                       { return census.Take() }
func (*kernel) CountRoutes() (nic.Routes, error)                   { return census.CountRoutes() }
func (*kernel) AwaitsUdev(i *nic.Interface) bool                   { return census.AwaitsUdev(i) }
func (*kernel) ForgetRouters(i *nic.Interface) (bool, error)       { return census.ForgetRouters(i) }
func (*kernel) WatchRoutes(ctx context.Context, changed func(int)) { census.WatchRoutes(ctx, changed) }
func (*kernel) Watch(ctx context.Context, changed func(int))       { rtnl.Watch(ctx, changed) }
func (*kernel) IndexOf(name string) int                            { return rtnl.IndexOf(name) }
func (*kernel) NameOf(name string) string                          { return rtnl.NameOf(name) }
func (*kernel) HiddenUse(i *nic.Interface) (nic.Use, bool)         { return rtnl.HiddenUse(i) }
func (*kernel) ResolveAgain(indexes []int)                         { rtnl.ResolveAgain(indexes) }
func (*kernel) IsTaken(i *nic.Interface) bool                      { return lock.IsTaken(i) }
func (*kernel) Backlogged() map[int]bool                           { return qdisc.Backlogged() }
func (*kernel) CloseFinishers(finishers []nic.Finisher)            { tap.CloseFinishers(finishers) }
func (*kernel) DeleteLocalPort(i *nic.Interface) error             { return tap.DeleteLocalPort(i) }
func (k *kernel) Carrier(name string) (up, known bool)             { return k.ethtool.Carrier(name) }

func (*kernel) IsFenced(i *nic.Interface) bool {
	set, err := filters.Open(i)
	return err == nil && set.IsFenced()
}

func (k *kernel) Inspect(index int) (nic.Interface, error) {
	i, err := rtnl.Get(index)
	if err != nil {
		return nic.Interface{}, err
	}
	i.Speed, i.HalfDuplex = k.ethtool.Speed(i.Name)
	return *i, nil
}

func (*kernel) Features() nic.Features {
	_, err := os.Stat("/proc/self/net/sctp")
	return nic.Features{DescribesUDP: tap.DescribesUDP(), HasSCTP: err == nil}
}

func (k *kernel) Take(i *nic.Interface, tentative bool) (nic.Claim, error) {
	return claim.Take(k.ethtool, i, tentative)
}

func (k *kernel) Cleanup(i *nic.Interface, inUse bool) (bool, error) {
	return claim.Cleanup(k.ethtool, i, inUse)
}

func (*kernel) OpenLocalPort(name string, address ether.Addr, held *os.File) (nic.LocalPort, error) {
	return tap.OpenLocalPort(name, address, held)
}
