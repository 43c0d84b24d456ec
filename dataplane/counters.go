package dataplane

import (
	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/tally"
	"bridged/internal/base/mono"
	"bridged/internal/cache"
	"bridged/internal/cache/kernel"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// CountDrop records a frame that the control plane refused.
func (p *Plane) CountDrop(id forward.PortID, reason forward.Reason) {
	if id == forward.NoPort {
		return // a probe, which reports its own fate
	}
	if open := p.ports[id].Load(); open != nil {
		open.Counters.Drop(reason, 1)
	}
}

// CountDeaf records frames that a NIC received and its port never saw.
func (p *Plane) CountDeaf(id forward.PortID, frames uint64) {
	if open := p.ports[id].Load(); open != nil {
		open.Counters.Drop(forward.Deaf, int(frames))
		open.Notices.TellOfLoss()
	}
}

// LocalLosses takes the number of frames that the local port's device has dropped since the last call.
func (p *Plane) LocalLosses(id forward.PortID, frames uint64) {
	if open := p.ports[id].Load(); open != nil {
		if frames > 0 {
			open.Notices.OweLoss()
		}
		open.Notices.TellOwedLoss()
	}
}

// Counters returns a port's figures.
func (p *Plane) Counters(id forward.PortID) counters.Port {
	open := p.ports[id].Load()
	if open == nil {
		return counters.Port{}
	}
	open.receiver.CountLosses()
	return open.Counters.Figures(open.egress.Queues(), open.kernelCounts())
}

// kernelCounts are of the frames that no worker has seen.
func (p *port) kernelCounts() (k tally.Kernel) {
	cached := p.Cached.Load()
	if cached == nil {
		return k
	}
	k.Received, k.Sent = cached.Traffic()
	k.Unsent = cached.Unsent()
	k.Drops[forward.Deaf], k.Drops[forward.SendError] = cached.Record().Losses()
	_, k.Drops[forward.ControlOverrun] = cached.Record().ControlFrames()
	if p.qdisc != nil {
		k.Qdisc = new(p.qdisc.Figures())
	}
	return k
}

// Refused counts the frames that a port has dropped for their VLAN, without multicast chatter, and gives that of the last.
func (p *Plane) Refused(id forward.PortID) (frames uint64, last ether.VLAN) {
	if open := p.ports[id].Load(); open != nil {
		return open.Counters.Refused()
	}
	return 0, 0
}

// Loudest says where the frames came from that a port has last shed, and gives the sender's address in one of them.
func (p *Plane) Loudest(id forward.PortID) (forward.Origin, ether.Addr) {
	if open := p.ports[id].Load(); open != nil {
		return open.Screen.Loudest()
	}
	return 0, 0
}

// Fallbacks says what a port has to do without, and why.
func (p *Plane) Fallbacks(id forward.PortID) fallback.Causes {
	if open := p.ports[id].Load(); open != nil {
		return open.Fallbacks.Causes()
	}
	return fallback.Causes{}
}

// LastHeard is when a port last received a valid wrapped or aliased frame.
func (p *Plane) LastHeard(id forward.PortID) mono.Time {
	if record := p.cacheRecord(id); record != nil {
		return max(p.shared.LastHeard(id), record.LastHeard())
	}
	return p.shared.LastHeard(id)
}

// cacheRecord is nil unless there is such a port, and it has had the cache.
func (p *Plane) cacheRecord(id forward.PortID) *kernel.Port {
	if open := p.ports[id].Load(); open != nil {
		return open.CacheRecord()
	}
	return nil
}

// Forwarded adds up the counts of the workers and the cache.
func (p *Plane) Forwarded() (sum counters.Forwarded) {
	if c := p.cache.Load(); c != nil {
		_, sum = c.Totals()
	}
	p.injector.AddForwarded(&sum)
	for _, pipeline := range p.workers.Pipelines {
		pipeline.Emitter.AddForwarded(&sum)
	}
	return sum
}

// CacheFigures adds up the hits and the misses.
func (p *Plane) CacheFigures() counters.Cache {
	figures := counters.Cache{Misses: map[string]uint64{}}
	for _, pipeline := range p.workers.Pipelines {
		for miss := cache.New; miss < cache.Misses; miss++ {
			figures.Misses[miss.String()] += pipeline.Misses[miss].Load()
		}
	}
	if c := p.cache.Load(); c != nil {
		figures.Entries = c.Entries()
		figures.Hits, _ = c.Totals()
	}
	return figures
}

// CachePort describes a port's use of the cache, but for its name.
func (p *Plane) CachePort(id forward.PortID) counters.CachePort {
	open := p.ports[id].Load()
	if open == nil {
		return counters.CachePort{}
	}
	cached := open.Cached.Load()
	if cached == nil {
		const noPlace = "the kernel's table has no place for it"
		return counters.CachePort{NotReceived: noPlace, NotSent: noPlace}
	}
	received, sent := cached.Traffic()
	arriving, leaving := cached.UncachedReasons()
	return counters.CachePort{Received: received.Frames, Sent: sent.Frames, NotReceived: string(arriving), NotSent: string(leaving)}
}
