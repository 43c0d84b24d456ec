package nic

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/host/netdev"
)

// The kernel cache's filters. That of the local port comes after an admin's, and
// is not marked as ours: it does nothing without its daemon, and goes with the next.
var (
	cacheFilter    = filter{slot: cacheSlot, handle: handleOurs, isOurs: true}
	shortcutFilter = filter{slot: shortcutSlot, handle: handleOurs, isOurs: true}
	localFilter    = filter{slot: queueSlot, handle: 0xb71d}
)

func obstacle(what string, err error) netdev.UncachedReason {
	return netdev.UncachedReason(fmt.Sprintf("%s: %v", what, err))
}

// keepHook puts a program in a filter or with nil takes it out, unless that is done.
func keepHook(index int, hook filter, present []filter, program netdev.Program) error {
	switch isThere := slices.Contains(present, hook); {
	case isThere == (program != nil):
		return nil
	case isThere:
		return hook.remove(index)
	default:
		return hook.putProgram(index, program, nil)
	}
}

// hookCache says what keeps the cache from the frames that arrive, if anything.
func (c *Claim) hookCache(found *Findings, present []filter, program netdev.Program) netdev.UncachedReason {
	c.hookErr = nil
	switch {
	case found.Exposed != nil:
		return obstacle("it takes no tc filters", found.Exposed)
	case found.Preempted && program != nil:
		return "a TCX program or a tc filter of priority 9 or less is at its ingress"
	}
	if c.hookErr = keepHook(c.index, cacheFilter, present, program); c.hookErr != nil {
		return obstacle("it does not take the cache's filter", c.hookErr)
	}
	return ""
}

// keepShortcut lets the bridge's frames pass the classic filters at the egress, unless an admin has one there. It only saves time.
func (c *Claim) keepShortcut(found *Findings, present []filter, program netdev.Program) {
	isThere := slices.Contains(present, shortcutFilter)
	isWanted := program != nil && found.Exposed == nil && !found.Tuning.Filtered
	queues := 0
	if c.isPinned {
		queues = c.pinnedQueues
	}
	c.shortcutErr = nil
	switch {
	case !isWanted && isThere:
		c.shortcutErr = shortcutFilter.remove(c.index)
	case !isWanted || isThere && queues == c.shortcutQueues:
	case queues > 0:
		c.shortcutErr = shortcutFilter.putProgram(c.index, program, pickQueue(queues))
	default:
		c.shortcutErr = shortcutFilter.putProgram(c.index, program, accept)
	}
	c.shortcutQueues = queues
}

// neverPushesBack holds for devices that take or drop each frame at once, so that none waits behind a less urgent one.
func (i *Interface) neverPushesBack() bool {
	return slices.Contains([]string{"veth", "netkit", "tuntap"}, i.link.Type())
}

// leavingObstacle says why cached frames could not keep their priority on an interface, or not be counted.
func (i *Interface) leavingObstacle(tuning netdev.Tuning) netdev.UncachedReason {
	switch {
	case tuning.AdminQdisc:
		return "it has a qdisc of your own"
	case tuning.Filtered:
		return "it has a filter at its egress"
	case !i.neverPushesBack() && (!i.IsNIC() || !tuning.HasQdisc):
		return "its frames wait in a driver or another device, whatever their priority"
	default:
		return ""
	}
}

// rankQueues gives a NIC the queues that cached frames need, or takes them away, and says what keeps such frames from leaving.
func (c *Claim) rankQueues(i *Interface, tuning netdev.Tuning, classify netdev.Program) (ranked bool, problem netdev.UncachedReason) {
	problem = i.leavingObstacle(tuning)
	if !tuning.Caching.IsOn || problem != "" || i.neverPushesBack() {
		if i.qdiscs.isRanked {
			_ = c.queues.remove() // if it stays, it does no harm
		}
		c.rankingErr = nil
		return false, problem
	}
	// Each attempt makes events, which would lead to the next.
	if c.rankingErr == nil {
		now, _ := c.prober.Inspect(c.index) // without a speed the bands are as small as can be
		c.rankingErr = c.queues.keep(now.Speed, classify)
	}
	err := c.rankingErr
	if err == nil {
		return true, ""
	}
	if errors.Is(err, unix.EEXIST) { // the census is out of date
		c.rankingErr = nil
	}
	return false, obstacle("it does not take the queues that share its link", err)
}

// RetryRanking has Maintain try the queues again.
func (c *Claim) RetryRanking() { c.rankingErr = nil }

// Queues are there while the tuning says Ranked.
func (c *Claim) Queues() *RankedQueues { return &c.queues }

// HookLocalPort has the cache's program see what the box sends, or with nil ends that.
func HookLocalPort(i *Interface, program netdev.Program) netdev.Caching {
	caching := netdev.Caching{IsOn: program != nil}
	if i.qdiscs.isAdmins {
		caching.Arriving = "it has a qdisc of your own"
	}
	if i.qdiscs.hasPlainIngress {
		caching.Arriving = "it has an ingress qdisc where clsact is needed"
		return caching
	}
	present, err := listFilters(i.Index)
	if err == nil && program != nil && !i.qdiscs.hasClsact {
		if err = netlink.QdiscAdd(clsact(i.Index)); errors.Is(err, unix.EEXIST) {
			err = nil
		}
	}
	if err == nil {
		err = keepHook(i.Index, localFilter, present, program)
	}
	if err != nil {
		caching.Arriving = obstacle("it does not take the cache's filter", err)
	}
	return caching
}
