package claim

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
	"bridged/internal/host/linux/driver"
	"bridged/internal/host/linux/filters"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// silentState is what can change on an interface without an event.
type silentState struct {
	tcx      filters.Others
	txQueues int
	// isExact is false if the interface may use fewer queues.
	isExact bool
	gaps    filters.Gaps
}

func (c *claim) readSilentState(i *nic.Interface, tentative bool) silentState {
	state := silentState{tcx: c.tcx.others(), gaps: gapsFor(i, tentative)}
	state.txQueues, state.isExact = c.ethtool.TxQueues(i)
	return state
}

func (c *claim) HasDrifted(i *nic.Interface) bool {
	return c.readSilentState(i, c.silent.gaps.Leases) != c.silent
}

func (c *claim) Maintain(i *nic.Interface, tentative bool, programs netdev.CachePrograms) (nic.Findings, error) {
	silent := c.readSilentState(i, tentative)
	report, err := c.filters.Maintain(filters.Port{
		HasIngressQdisc: i.Qdiscs.HasIngress,
		Gaps:            silent.gaps,
		Cache:           programs,
		TxQueues:        queuesToPickAmong(i.Qdiscs, silent),
		Others:          silent.tcx,
	})
	if err != nil {
		return c.found, err
	}
	c.silent = silent
	f := nic.Findings{
		Exposed:            report.Exposed,
		IngressFiltered:    report.Others.AtIngress,
		Preempted:          report.Others.Preempt,
		DiversionLost:      report.DiversionLost,
		GapsChanged:        report.GapsChanged,
		RefusesSuperFrames: c.driver.HasLongHeader(),
		MayBeUntrusted:     c.driver.MayBeUntrusted(),
		Tuning: netdev.Tuning{
			HasQdisc:   !i.Qdiscs.IsNone,
			AdminQdisc: i.Qdiscs.IsAdmins,
			MultiQueue: silent.txQueues > 1,
			Filtered:   report.Others.AtEgress,
		},
	}
	caching := &f.Tuning.Caching
	caching.IsOn = programs.Ingress != nil
	caching.Arriving = whyNotArriving(report, caching.IsOn)
	f.Tuning.OwnQdisc, caching.Leaving = c.keepQdisc(i, f.Tuning, programs.Classify)
	// A frame that leaves by TCX would not meet the filter that picks its queue.
	tcxErr := c.tcx.keep(programs, caching.TakesArriving(), caching.TakesLeaving() && !report.PicksQueues)
	restored, err := c.keepOffloadsOff(i.Name)
	if i.IsHardware() { // an admin may have followed a cure
		c.driver = c.ethtool.Driver(i)
	}
	f.Shortfalls = c.shortfalls(i.Name, report, tcxErr)

	c.found = f // a repair is reported only once
	f.FenceRestored = report.Restored
	f.OffloadsRestored = restored&^driver.ChecksumOffloads != 0
	f.ChecksumsRestored = restored&driver.ChecksumOffloads != 0
	return f, err
}

// queuesToPickAmong is zero where the choice of a transmit queue is not the daemon's to make.
func queuesToPickAmong(qdiscs nic.Qdiscs, silent silentState) int {
	if !silent.isExact || silent.txQueues < 2 || qdiscs.IsNone || qdiscs.PicksQueues || qdiscs.HasIngress {
		return 0
	}
	return silent.txQueues
}

// keepOffloadsOff returns the harmful ones that someone had turned on.
func (c *claim) keepOffloadsOff(name string) (driver.Offloads, error) {
	harmful := c.ethtool.Offloads(name) & c.driver.HarmfulOffloads()
	undo := c.filters.Undo()
	undo.Offloads |= harmful
	return harmful, errors.Join(c.filters.Remember(undo), c.ethtool.SwitchOffloads(name, harmful, false))
}

func because(what string, err error) netdev.UncachedReason {
	return netdev.UncachedReason(fmt.Sprintf("%s: %v", what, err))
}

// whyNotArriving says what keeps the cache from the frames that arrive, if anything.
func whyNotArriving(report filters.Report, isOn bool) netdev.UncachedReason {
	switch {
	case report.Exposed != nil:
		return because("it takes no tc filters", report.Exposed)
	case report.Others.Preempt && isOn:
		return "a TCX program or a tc filter of priority 9 or less is at its ingress"
	case report.CacheErr != nil:
		return because("it does not take the cache's filter", report.CacheErr)
	default:
		return ""
	}
}

// neverPushesBack holds for devices that take or drop each frame at once, so that none waits behind a less urgent one.
func neverPushesBack(i *nic.Interface) bool { return i.Kind == netdev.Veth || i.Kind == netdev.TAP }

// whyNotLeaving says why cached frames could not keep their priority on an interface, or not be counted.
func whyNotLeaving(i *nic.Interface, tuning netdev.Tuning) netdev.UncachedReason {
	switch {
	case tuning.AdminQdisc:
		return "it has a qdisc of your own"
	case tuning.Filtered:
		return "it has a filter at its egress"
	case !neverPushesBack(i) && (!i.IsNIC() || !tuning.HasQdisc):
		return "its frames wait in a driver or another device, whatever their priority"
	default:
		return ""
	}
}

// keepQdisc gives a NIC the qdisc that cached frames need, or takes it away, and says what keeps such frames from leaving.
func (c *claim) keepQdisc(i *nic.Interface, tuning netdev.Tuning, classify netdev.Program) (isThere bool, reason netdev.UncachedReason) {
	reason = whyNotLeaving(i, tuning)
	if !tuning.Caching.IsOn || reason != "" || neverPushesBack(i) {
		if i.Qdiscs.IsOwn {
			_ = c.qdisc.Remove() // if it stays, it does no harm
		}
		c.RetryQdisc()
		return false, reason
	}
	if c.qdiscErr == nil {
		speed, _ := c.ethtool.Speed(i.Name) // without one the bands are as small as can be
		c.qdiscErr = c.qdisc.Keep(speed, classify)
	}
	if err := c.qdiscErr; err != nil {
		if errors.Is(err, unix.EEXIST) { // the census is out of date
			c.RetryQdisc()
		}
		return false, because("it does not take the queues that share its link", err)
	}
	return true, ""
}

func (c *claim) shortfalls(name string, report filters.Report, tcxErr error) []error {
	found := c.driver.Shortfalls(name)
	add := func(cause error, what, cure string) {
		if cause != nil {
			found = append(found, problem.Errorf(what+": %w", name, cause).Cure("%s", cure))
		}
	}
	add(c.qdiscErr, "frames to %s are not cached, since it does not take the daemon's qdisc",
		"install the kernel modules sch_ets and sch_fq_codel, and run bridged reload")
	add(report.QueuesErr, "a flow may be reordered among the transmit queues of %s",
		"run Linux 5.19 or later with the module act_skbedit, or give the NIC one queue with ethtool -L")
	add(report.CacheErr, "frames from %s are not cached, since it does not take the cache's filter", "mend that, and run bridged reload")
	add(report.BypassErr, "a filter that speeds up sending on %s cannot be set", "mend that, and run bridged reload")
	add(tcxErr, "cached frames of %s take a slower way, since it does not take TCX programs", "mend that, and run bridged reload")
	if !c.lock.IsHeld() {
		found = append(found, problem.Errorf("another program holds the lock that keeps a second daemon from %s", name).
			Cure("find it with ss -xap | grep @bridged, end it, and restart the daemon"))
	}
	return found
}
