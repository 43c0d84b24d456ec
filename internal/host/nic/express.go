package nic

import (
	"io"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"

	"bridged/internal/host/netdev"
)

// express has the cache's programs on a NIC a second time, by TCX, which saves a
// frame the walk through tc's filters. Those stay, so nothing rests on it.
type express struct {
	isWanted bool
	// links are for the ingress and the egress, and end with the process.
	links [2]io.Closer
}

// Expedite asks Maintain for the express links. The kernel holds its lock on all
// interfaces for tens of milliseconds to remove one, so they are for a few busy ports.
func (c *Claim) Expedite() { c.express.isWanted = true }

// IsExpedited reports whether that has been asked.
func (c *Claim) IsExpedited() bool { return c.express.isWanted }

// keepExpress yields to an admin's programs and filters, and to the one that picks the queue.
func (c *Claim) keepExpress(found *Findings, programs netdev.CachePrograms) {
	tuning := found.Tuning
	c.express.keep(0, c.index, ebpf.AttachTCXIngress, programs.Ingress, tuning.Caching.TakesArriving())
	c.express.keep(1, c.index, ebpf.AttachTCXEgress, programs.ExpressEgress, tuning.Caching.TakesLeaving() && !c.isPinned)
}

func (e *express) keep(side, index int, at ebpf.AttachType, program netdev.Program, isAllowed bool) {
	switch isThere := e.links[side] != nil; {
	case isThere && !isAllowed:
		e.remove(side)
	case !isThere && isAllowed && e.isWanted:
		// Before Linux 6.6 there is no TCX.
		if added, err := link.AttachRawLink(link.RawLinkOptions{Target: index, Program: program, Attach: at}); err == nil {
			e.links[side] = added
		}
	}
}

func (e *express) remove(side int) {
	if e.links[side] != nil {
		_ = e.links[side].Close() // the descriptor is gone in any case
		e.links[side] = nil
	}
}

// own is how many programs on a side are these.
func (e *express) own(side int) int {
	if e.links[side] == nil {
		return 0
	}
	return 1
}
