package nic

import (
	"errors"
	"fmt"
	"slices"

	"bridged/internal/host/netdev"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
)

// Findings are what others have done to a claimed interface.
type Findings struct {
	Tuning netdev.Tuning
	// Exposed says why the host's stack cannot be kept off the interface, if so.
	Exposed error
	// These are set if Maintain had to undo a change.
	FenceRestored, OffloadsRestored, ChecksumsRestored bool
	// IngressFiltered is set if an admin filters arriving frames, and
	// Preempted if that comes before the filter that diverts to the finisher.
	IngressFiltered, Preempted bool
	// DiversionLost is set if that filter has gone, and GapsChanged if it must follow the fence.
	DiversionLost, GapsChanged bool

	// Shortfalls are the fallbacks that the port has had to take, and what its driver keeps from it.
	Shortfalls []Shortfall

	programs othersPrograms
	queues   int
}

// othersPrograms tells where TCX programs hang that are not the daemon's.
type othersPrograms struct{ atIngress, atEgress bool }

// Maintain puts back what the claim needs, with the kernel cache's programs if there are any, and reports what it found.
func (c *Claim) Maintain(i *Interface, tentative bool, programs netdev.CachePrograms) (Findings, error) {
	present, err := listFilters(c.index)
	if err != nil {
		return c.found, err
	}
	own := map[slot]bool{}
	f := Findings{programs: c.programs()}
	f.IngressFiltered = f.programs.atIngress
	f.Preempted = f.programs.atIngress
	f.Tuning = netdev.Tuning{HasQdisc: !i.qdiscs.isNone, AdminQdisc: i.qdiscs.isAdmins, Filtered: f.programs.atEgress}
	for _, found := range present {
		switch {
		case found.isOurs:
			own[found.slot] = true
		case found.hook == egress && !i.qdiscs.hasPlainIngress: // which shows its filters on both hooks
			f.Tuning.Filtered = true
		default:
			f.IngressFiltered = true
			f.Preempted = f.Preempted || found.priority <= divertSlot.priority
		}
	}

	wanted := gapsFor(i, tentative)
	isFenced := own[ingressFence] && own[egressFence]
	f.DiversionLost = slices.ContainsFunc(c.diversion.filters, func(f filter) bool { return !slices.Contains(present, f) })
	f.GapsChanged = wanted != c.gaps
	if !isFenced || f.GapsChanged {
		wasExposed := c.exposed != nil
		c.gaps = wanted
		c.exposed = c.fence(i, present)
		f.FenceRestored = !isFenced && !wasExposed && c.exposed == nil
	}
	f.Exposed = c.exposed
	if !f.DiversionLost { // or else Divert follows
		err = c.keepEarlyFence(f, slices.Contains(present, earlyFence))
	}

	caching := &f.Tuning.Caching
	caching.IsOn = programs.Ingress != nil
	caching.Arriving = c.hookCache(&f, present, programs.Ingress)
	f.Tuning.OwnQdisc, caching.Leaving = c.rankQueues(i, f.Tuning, programs.Classify)

	queues, exact := c.prober.transmitQueues(i)
	f.queues = queues
	f.Tuning.MultiQueue = queues > 1
	qdiscAllows := !i.qdiscs.isNone && !i.qdiscs.picksQueues
	canPin := exact && queues >= 2 && qdiscAllows && c.exposed == nil
	if !canPin {
		queues = 0
	}
	pinningLost := c.isPinned && !own[queueSlot]
	f.FenceRestored = f.FenceRestored || pinningLost && queues > 0
	if queues != c.pinnedQueues || pinningLost {
		c.pinQueues(queues)
	}
	c.keepShortcut(&f, present, programs.Egress)
	c.keepExpress(&f, programs)

	if harmful := c.prober.offloadsOf(i.Name) & c.driver.harmfulOffloads(); harmful != 0 {
		undo := c.undo
		undo.offloads |= harmful
		f.OffloadsRestored = harmful&^checksumOffloads != 0
		f.ChecksumsRestored = harmful&checksumOffloads != 0
		err = errors.Join(err, c.remember(undo), c.prober.switchOffloads(i.Name, harmful, false))
	}
	if i.IsHardware() { // an admin may have followed a cure
		c.driver = c.prober.driverOf(i)
	}
	f.Shortfalls = c.shortfalls(i.Name)
	c.found = f
	c.found.FenceRestored = false
	c.found.OffloadsRestored = false
	c.found.ChecksumsRestored = false
	return f, err
}

func (c *Claim) shortfalls(name string) []Shortfall {
	found := c.driver.shortfalls(name)
	add := func(cause error, problem, cure string) {
		if cause != nil {
			found = append(found, Shortfall{Problem: fmt.Sprintf(problem, name) + ": " + cause.Error(), Cure: cure})
		}
	}
	add(c.rankingErr, "frames to %s are not cached, since it does not take the daemon's qdisc",
		"install the kernel modules sch_ets and sch_fq_codel, and run bridged reload")
	add(c.pinningErr, "a flow may be reordered among the transmit queues of %s",
		"run Linux 5.19 or later with the module act_skbedit, or give the NIC one queue with ethtool -L")
	add(c.hookErr, "frames from %s are not cached, since it does not take the cache's filter", "mend that, and run bridged reload")
	add(c.shortcutErr, "a filter that speeds up sending on %s cannot be set", "mend that, and run bridged reload")
	add(c.express.failure(), "cached frames of %s take a slower way, since it does not take TCX programs", "mend that, and run bridged reload")
	if _, isUnlocked := c.lock.(noLock); isUnlocked {
		found = append(found, Shortfall{
			Problem: "another program holds the lock that keeps a second daemon from " + name,
			Cure:    "find it with ss -xap | grep @bridged, end it, and restart the daemon",
		})
	}
	return found
}

// HasDrifted reports whether something that no event tells of has changed since Maintain.
func (c *Claim) HasDrifted(i *Interface) bool {
	queues, _ := c.prober.transmitQueues(i)
	return c.programs() != c.found.programs || queues != c.found.queues || gapsFor(i, c.gaps.leases) != c.gaps
}

func (c *Claim) programs() othersPrograms {
	return othersPrograms{
		atIngress: countPrograms(c.index, ingress) > c.express.ingress.programs(),
		atEgress:  countPrograms(c.index, egress) > c.express.egress.programs(),
	}
}

// transmitQueues returns how many the interface uses, or else how many it could.
func (p *Prober) transmitQueues(i *Interface) (count int, exact bool) {
	most := i.link.Attrs().NumTxQueues
	if most <= 1 {
		return 1, true
	}
	channels, err := p.ethtool.GetChannels(i.Name)
	if used := int(channels.TxCount + channels.CombinedCount); err == nil && used > 0 {
		return min(used, most), true
	}
	return most, false
}

// pinQueues has the kernel pick the queue of each of the bridge's frames by its flow.
// Most drivers tie queues to CPUs (XPS), and a worker moves between those.
func (c *Claim) pinQueues(count int) {
	c.pinnedQueues = count
	c.isPinned = false
	pinning := filter{slot: queueSlot, handle: handleOurs}
	if count == 0 {
		c.pinningErr = pinning.remove(c.index)
		return
	}
	// Without the module, or before Linux 5.19, the kernel's own choice holds.
	c.pinningErr = pinning.put(c.index, isTheBridges.Program(matches, matchesNot), pickQueue(count))
	c.isPinned = c.pinningErr == nil
}

func pickQueue(count int) *action {
	const (
		optionFlags, optionLastQueue = 9, 10
		flagByHash                   = 0x40
	)
	verdict := nl.TcSkbEdit{TcGen: nl.TcGen{Action: int32(netlink.TC_ACT_OK)}}
	return &action{kind: "skbedit", options: []*nl.RtAttr{
		nl.NewRtAttr(nl.TCA_SKBEDIT_PARMS, verdict.Serialize()),
		nl.NewRtAttr(nl.TCA_SKBEDIT_QUEUE_MAPPING, nl.Uint16Attr(0)),
		nl.NewRtAttr(optionLastQueue, nl.Uint16Attr(uint16(count-1))),
		nl.NewRtAttr(optionFlags, nl.Uint64Attr(flagByHash)),
	}}
}
