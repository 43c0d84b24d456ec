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
type Kernel struct {
	inventory
	links
	watcher
	meter
	claimer
	localPorts
	// badge is an idle packet socket, which shows other daemons that this one's locks are genuine.
	badge int
}

var _ nic.Kernel = (*Kernel)(nil)

// Open needs no privilege, but without those of CheckCapabilities the kernel can only be read.
func Open() (*Kernel, error) {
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
	return &Kernel{links: links{tool}, meter: meter{counters}, claimer: claimer{tool}, badge: badge}, nil
}

// Close comes after the last claim has ended.
func (k *Kernel) Close() {
	k.CounterReader.Close()
	k.links.ethtool.Close()
	_ = unix.Close(k.badge)
}

type inventory struct{}

func (inventory) Census() (*nic.Census, error)               { return census.Take() }
func (inventory) CountRoutes() (nic.Routes, error)           { return census.CountRoutes() }
func (inventory) IndexOf(name string) int                    { return rtnl.IndexOf(name) }
func (inventory) NameOf(name string) string                  { return rtnl.NameOf(name) }
func (inventory) HiddenUse(i *nic.Interface) (nic.Use, bool) { return rtnl.HiddenUse(i) }
func (inventory) AwaitsUdev(i *nic.Interface) bool           { return census.AwaitsUdev(i) }
func (inventory) IsTaken(i *nic.Interface) bool              { return lock.IsTaken(i) }

func (inventory) IsFenced(i *nic.Interface) bool {
	set, err := filters.Open(i)
	return err == nil && set.IsFenced()
}

type links struct{ ethtool *driver.Ethtool }

func (l links) Carrier(name string) (up, known bool) { return l.ethtool.Carrier(name) }

func (l links) Inspect(index int) (nic.Interface, error) {
	i, err := rtnl.Get(index)
	if err != nil {
		return nic.Interface{}, err
	}
	i.Speed, i.HalfDuplex = l.ethtool.Speed(i.Name)
	return *i, nil
}

type watcher struct{}

func (watcher) Watch(ctx context.Context, changed func(int))       { rtnl.Watch(ctx, changed) }
func (watcher) WatchRoutes(ctx context.Context, changed func(int)) { census.WatchRoutes(ctx, changed) }

type meter struct{ *rtnl.CounterReader }

func (meter) Backlogged() map[int]bool { return qdisc.Backlogged() }

type claimer struct{ ethtool *driver.Ethtool }

func (claimer) Features() nic.Features {
	_, err := os.Stat("/proc/self/net/sctp")
	return nic.Features{DescribesUDP: tap.DescribesUDP(), HasSCTP: err == nil}
}

func (c claimer) Take(i *nic.Interface, tentative bool) (nic.Claim, error) {
	return claim.Take(c.ethtool, i, tentative)
}

func (c claimer) Cleanup(i *nic.Interface, inUse bool) (bool, error) {
	return claim.Cleanup(c.ethtool, i, inUse)
}

func (claimer) ForgetRouters(i *nic.Interface) (bool, error) { return census.ForgetRouters(i) }
func (claimer) CloseFinishers(finishers []nic.Finisher)      { tap.CloseFinishers(finishers) }

type localPorts struct{}

func (localPorts) OpenLocalPort(name string, address ether.Addr, held *os.File) (nic.LocalPort, error) {
	return tap.OpenLocalPort(name, address, held)
}

func (localPorts) DeleteLocalPort(i *nic.Interface) error { return tap.DeleteLocalPort(i) }
func (localPorts) ResolveAgain(indexes []int)             { rtnl.ResolveAgain(indexes) }
