// Package tally counts a port's frames and drops, and adds the kernel's own counts when they are read.
package tally

import (
	"sync/atomic"

	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// Traffic counts frames and their bytes.
type Traffic struct{ frames, bytes atomic.Uint64 }

// Add is meant to be called once a batch, not once a frame.
func (t *Traffic) Add(frames, bytes int) {
	t.frames.Add(uint64(frames))
	t.bytes.Add(uint64(bytes))
}

// Load returns the sums so far.
func (t *Traffic) Load() counters.Traffic {
	return counters.Traffic{Frames: t.frames.Load(), Bytes: t.bytes.Load()}
}

// Port counts what the daemon does with one port's frames. Any goroutine may use it.
type Port struct {
	Received, Sent Traffic

	drops       [forward.Reasons]atomic.Uint64
	refused     atomic.Uint64
	refusedVLAN atomic.Uint32
	pushedOut   pushedOut
}

// Drop counts dropped frames.
func (p *Port) Drop(reason forward.Reason, frames int) { p.drops[reason].Add(uint64(frames)) }

// Dropped returns how many frames Drop has counted for a reason.
func (p *Port) Dropped(reason forward.Reason) uint64 { return p.drops[reason].Load() }

// RefuseVLAN marks a frame that was dropped for its VLAN as one that an admin should hear of.
func (p *Port) RefuseVLAN(vlan ether.VLAN) {
	p.refused.Add(1)
	p.refusedVLAN.Store(uint32(vlan))
}

// Refused returns the number of those frames, and the VLAN of the last.
func (p *Port) Refused() (frames uint64, last ether.VLAN) {
	return p.refused.Load(), ether.VLAN(p.refusedVLAN.Load())
}

// Kernel has the counts of what no worker has seen. It is zero for a port without the cache.
type Kernel struct {
	// Unsent are the cached frames that the cache's program saw the qdisc refuse.
	Received, Sent, Unsent counters.Traffic
	Drops                  [forward.Reasons]uint64
	// Qdisc describes the daemon's own qdisc. It is nil on a port that cannot have one.
	Qdisc *netdev.QueueFigures
}

// Figures adds up the port's counts, those of its egress queues and the kernel's.
func (p *Port) Figures(queues [ether.Priorities]counters.Queue, kernel Kernel) counters.Port {
	c := counters.Port{Received: p.Received.Load(), Sent: p.Sent.Load(), Drops: map[string]uint64{}, Queues: queues}
	c.Received.Add(kernel.Received)
	c.Sent.Add(kernel.Sent)
	if kernel.Qdisc != nil {
		p.addQdisc(&c, &kernel)
	}
	for reason := range forward.Reasons {
		if count := kernel.Drops[reason] + p.Dropped(reason); count > 0 {
			c.Drops[reason.String()] = count
		}
	}
	return c
}

func (p *Port) addQdisc(c *counters.Port, kernel *Kernel) {
	for _, band := range kernel.Qdisc.Bands {
		kernel.Drops[forward.QueueFull] += band.Overflows
		kernel.Drops[forward.PortClosed] += band.Purged
		kernel.Drops[forward.QueueStale] += band.Stale
	}
	var overflows uint64
	for pcp := range ether.PCP(ether.Priorities) {
		band := kernel.Qdisc.Bands[netdev.BandOf(pcp)]
		c.Queues[pcp].Frames += band.Frames
		c.Queues[pcp].Bytes += band.Bytes
		c.Queues[pcp].Drops += band.Overflows + band.Purged + band.Stale
		overflows += band.Overflows
	}
	c.Sent = p.pushedOut.deduct(c.Sent, kernel.Unsent, overflows)
}

// Run lets frames in a row that go to the same counter cost one atomic addition. It belongs to one goroutine.
type Run struct {
	total  *atomic.Uint64
	frames uint64
}

// Add counts one frame, which total shows after the next Settle at the latest.
func (r *Run) Add(total *atomic.Uint64) {
	if total != r.total {
		r.Settle()
		r.total = total
	}
	r.frames++
}

// Settle brings the counter up to date.
func (r *Run) Settle() {
	if r.frames > 0 {
		r.total.Add(r.frames)
		r.frames = 0
	}
}
