package nic

import (
	"cmp"
	"errors"
	"io"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"bridged/internal/host/netdev"
)

// express has the cache's programs on a NIC a second time, by TCX, which saves a
// frame the walk through tc's filters. Those stay, so nothing rests on it.
type express struct {
	isWanted        bool
	ingress, egress expressLink
}

// expressLink ends with the process.
type expressLink struct {
	added io.Closer
	err   error
}

func (e *express) failure() error { return cmp.Or(e.ingress.err, e.egress.err) }

// Expedite asks Maintain for the express links. The kernel holds its lock on all
// interfaces for tens of milliseconds to remove one, so they are for a few busy ports.
func (c *Claim) Expedite() { c.express.isWanted = true }

// IsExpedited reports whether that has been asked.
func (c *Claim) IsExpedited() bool { return c.express.isWanted }

// keepExpress yields to an admin's programs and filters, and to the one that picks the queue.
func (c *Claim) keepExpress(found *Findings, programs netdev.CachePrograms) {
	caching := found.Tuning.Caching
	arriving := link.RawLinkOptions{Target: c.index, Program: loaded(programs.Ingress), Attach: ebpf.AttachTCXIngress}
	leaving := link.RawLinkOptions{Target: c.index, Program: loaded(programs.ExpressEgress), Attach: ebpf.AttachTCXEgress}
	c.express.ingress.keep(arriving, c.express.isWanted && caching.TakesArriving())
	c.express.egress.keep(leaving, c.express.isWanted && caching.TakesLeaving() && !c.isPinned)
}

// EndExpress removes the express links.
func (c *Claim) EndExpress() {
	c.express.isWanted = false
	c.express.ingress.remove()
	c.express.egress.remove()
}

func (l *expressLink) keep(options link.RawLinkOptions, isWanted bool) {
	l.err = nil
	switch {
	case !isWanted:
		l.remove()
	case l.added == nil:
		added, err := link.AttachRawLink(options)
		// Before Linux 6.6 there is no TCX.
		isUnsupported := errors.Is(err, unix.EINVAL) || errors.Is(err, ebpf.ErrNotSupported)
		if err == nil {
			l.added = added
		} else if !isUnsupported {
			l.err = err
		}
	}
}

func (l *expressLink) remove() {
	if l.added != nil {
		_ = l.added.Close() // the descriptor is gone in any case
		l.added = nil
	}
}

// programs is how many of those on its hook are the daemon's.
func (l *expressLink) programs() int {
	if l.added == nil {
		return 0
	}
	return 1
}

func loaded(program netdev.Program) *ebpf.Program {
	own, _ := program.(*ebpf.Program)
	return own
}
