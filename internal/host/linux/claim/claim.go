// Package claim takes an interface from the box, keeps it fit to be a port, and gives it back as it was.
package claim

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/driver"
	"bridged/internal/host/linux/filters"
	"bridged/internal/host/linux/lock"
	"bridged/internal/host/linux/qdisc"
	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/linux/tap"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// claim is a nic.Claim, which documents its methods.
type claim struct {
	ethtool *driver.Ethtool
	// taken is the interface as it was then.
	taken   *nic.Interface
	lock    lock.Lock
	driver  driver.Driver
	filters *filters.Set
	qdisc   *qdisc.Qdisc
	tcx     tcx
	// qdiscErr is the kernel's refusal, which stands until RetryQdisc: each attempt makes events that would lead to the next.
	qdiscErr error
	// mtu is the one that has been set, or zero.
	mtu int
	// found and silent are from the last Maintain.
	found  nic.Findings
	silent silentState
}

// open locks an interface, and takes over the undo record of a daemon that was killed.
func open(tool *driver.Ethtool, i *nic.Interface) (*claim, error) {
	held, err := lock.Take(i)
	if err != nil {
		return nil, err
	}
	set, err := filters.Open(i)
	if err != nil {
		held.Release()
		return nil, err
	}
	return &claim{ethtool: tool, taken: i, lock: held, filters: set, qdisc: qdisc.On(i.Index), tcx: tcx{index: i.Index}}, nil
}

// Take is that of nic.Claimer.
func Take(tool *driver.Ethtool, i *nic.Interface, tentative bool) (nic.Claim, error) {
	now, err := rtnl.Get(i.Index)
	if err != nil && !errors.Is(err, nic.ErrGone) {
		return nil, fmt.Errorf("open %s: %w", i.Name, err)
	}
	if err != nil || now.Name != i.Name || now.HasMaster() {
		return nil, nic.ErrChanged
	}
	c, err := open(tool, i)
	if err != nil {
		return nil, err
	}
	c.driver = tool.Driver(i)
	harmful := tool.Offloads(i.Name) & c.driver.HarmfulOffloads()
	undo := c.filters.Undo()
	undo.Offloads |= harmful
	undo.WasDown = undo.WasDown || !now.IsUp
	// The fence comes first, since it records the other changes.
	if err := errors.Join(c.filters.Fence(gapsFor(i, tentative), undo), tool.SwitchOffloads(i.Name, harmful, false)); err != nil {
		return nil, errors.Join(err, c.Release(false))
	}
	if err := netlink.LinkSetUp(rtnl.Link(i.Index)); err != nil {
		return nil, errors.Join(fmt.Errorf("bring %s up: %w", i.Name, err), c.Release(false))
	}
	return c, nil
}

func gapsFor(i *nic.Interface, tentative bool) filters.Gaps {
	if !tentative {
		return filters.Gaps{}
	}
	// The kernel would take an address from any router, wanted or not. Where
	// it has been told not to, a network manager does that if it is meant to.
	setting, _ := os.ReadFile("/proc/sys/net/ipv6/conf/" + i.Name + "/accept_ra") // missing without IPv6
	return filters.Gaps{Leases: true, Address: i.Address, Routers: strings.TrimSpace(string(setting)) == "0"}
}

// Cleanup is that of nic.Claimer.
func Cleanup(tool *driver.Ethtool, i *nic.Interface, inUse bool) (bool, error) {
	if !i.Qdiscs.HasClsact && !i.Qdiscs.HasIngress && !i.Qdiscs.IsOwn {
		return false, nil
	}
	left, err := filters.Open(i)
	if err != nil || left.IsEmpty() && !i.Qdiscs.IsOwn {
		return false, err
	}
	c, err := open(tool, i)
	if err != nil {
		return false, err
	}
	return true, c.Release(inUse)
}

func (c *claim) SetMTU(wanted int) (isRestored bool, err error) {
	undo := c.filters.Undo()
	if wanted == 0 && undo.MTU == 0 {
		return false, nil
	}
	mtu := cmp.Or(wanted, int(undo.MTU))
	former, err := rtnl.SetMTU(c.taken.Index, mtu)
	if err != nil {
		return false, err
	}
	isRestored = wanted == c.mtu && former != mtu
	c.mtu = wanted
	undo.MTU = cmp.Or(undo.MTU, uint16(former))
	if wanted == 0 {
		undo.MTU = 0
	}
	return isRestored, c.filters.Remember(undo)
}

func (c *claim) NewFinisher(queues int) (nic.Finisher, error) {
	f, err := tap.NewFinisher(c.taken.Index, queues)
	if err != nil {
		return nil, err
	}
	if err := c.filters.Divert(filters.Diversion{Finisher: f.Index(), Frames: netdev.DivertsNothing}); err != nil {
		_ = c.StopDiverting() // the filter was not added
		tap.CloseFinishers([]nic.Finisher{f})
		return nil, err
	}
	return f, nil
}

func (c *claim) Divert(to nic.Finisher, trustUDP bool) error {
	diversion := filters.Diversion{Finisher: to.Index(), Frames: netdev.DivertsUDP}
	if trustUDP {
		diversion.Frames = netdev.DivertsRareProtocols
	}
	return c.filters.Divert(diversion)
}

func (c *claim) StopDiverting() error                       { return c.filters.Divert(filters.Diversion{}) }
func (c *claim) Qdisc() nic.Qdisc                           { return c.qdisc }
func (c *claim) RetryQdisc()                                { c.qdiscErr = nil }
func (c *claim) DeliversWhatItCounts(i *nic.Interface) bool { return c.ethtool.DeliversWhatItCounts(i) }

func (c *claim) Keep() {
	c.DetachTCX()
	c.lock.Release()
}

func (c *claim) Release(inUse bool) error {
	defer c.lock.Release()
	c.DetachTCX()
	now, err := rtnl.Get(c.taken.Index) // it may have been renamed
	if errors.Is(err, nic.ErrGone) {
		return nil
	} else if err != nil {
		now = c.taken
	} else if _, hidden := rtnl.HiddenUse(now); hidden || now.HasMaster() {
		inUse = true
	}
	undo := c.filters.Undo()
	err = errors.Join(err, c.ethtool.SwitchOffloads(now.Name, undo.Offloads, true))
	if undo.MTU != 0 {
		_, mtuErr := rtnl.SetMTU(now.Index, int(undo.MTU))
		err = errors.Join(err, mtuErr)
	}
	if undo.WasDown && !inUse {
		err = errors.Join(err, netlink.LinkSetDown(rtnl.Link(now.Index)))
	}
	if now.IsNIC() {
		err = errors.Join(err, c.qdisc.Remove())
	}
	// The fence goes last, since it has the record and keeps the box's stack from speaking.
	err = errors.Join(err, c.filters.RemoveAll())
	if err != nil && !errors.Is(err, unix.ENODEV) && !errors.Is(err, nic.ErrGone) {
		return fmt.Errorf("give %s back: %w", now.Name, err)
	}
	return nil
}
