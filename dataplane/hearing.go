package dataplane

import (
	"golang.org/x/sys/unix"

	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Hearing tells whether a NIC's frames reach its port. It takes the number
// of frames that the port's finisher has lost since the last call.
func (p *Plane) Hearing(id forward.PortID, finisherDrops uint64) netdev.RxState {
	of := p.ports[id].Load()
	if of == nil {
		return netdev.RxState{}
	}
	of.changing.Lock()
	defer of.changing.Unlock()
	of.countLosses()
	of.countFinisherLosses(finisherDrops)
	of.shrinkIfQuiet()
	of.retryFilters()
	if of.owesLoss.Load() || finisherDrops > 0 {
		of.tellOfLoss()
	}
	heard := netdev.RxState{Data: of.dataHeard.Load(), Control: of.controlHeard.Load(), Stuck: of.inlet.stuck, Unbound: !of.inlet.isBound()}
	if record := of.cacheRecord(); record != nil {
		heard.Data += uint64(record.LastHit())
		control, _ := record.ControlFrames()
		heard.Control += control
		heard.Unhooked = record.IsUnhooked()
	}
	return heard
}

// LocalLosses takes the number of frames that the local port's device has dropped since the last call.
func (p *Plane) LocalLosses(id forward.PortID, frames uint64) {
	if of := p.ports[id].Load(); of != nil && (frames > 0 || of.owesLoss.Load()) {
		of.tellOfLoss()
	}
}

// CountDeaf records frames that a NIC received and its port never saw.
func (p *Plane) CountDeaf(id forward.PortID, frames uint64) {
	if of := p.ports[id].Load(); of != nil {
		of.drop(forward.Deaf, int(frames))
		of.tellOfLoss()
	}
}

// isBound is false once the interface has left the namespace, even if it has come back.
func (in *inlet) isBound() bool {
	for _, from := range in.sockets {
		address, _ := unix.Getsockname(int(from.fd)) // a failure gives no address
		if bound, ok := address.(*unix.SockaddrLinklayer); !ok || bound.Ifindex != in.index {
			return false
		}
	}
	return true
}

// takeStatistics returns how many frames came to a socket since the last call, and how many of those it dropped.
func takeStatistics(fd int) (frames, drops uint64) {
	stats, err := unix.GetsockoptTpacketStats(fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, 0
	}
	return uint64(stats.Packets), uint64(stats.Drops)
}

// countLosses gives what the sockets have dropped its reason. The caller holds p.changing.
func (p *port) countLosses() {
	in := p.inlet
	for _, from := range in.sockets {
		before := from.batchesAtLastLook
		from.batchesAtLastLook = from.fullBatches.Load()
		frames, drops := takeStatistics(int(from.fd))
		p.dataHeard.Add(frames)
		reason := forward.RingFull
		if drops > 0 && from.kind == ringSource && !from.wasCrowded(before) {
			// The kernel has taken a slot for a frame that it could not describe, and never frees it.
			reason = forward.Deaf
			in.stuck = true
		}
		p.drop(reason, int(drops))
		if drops == 0 {
			continue
		}
		p.owesLoss.Store(true)
		if cached := p.cached.Load(); cached != nil {
			cached.Overflowed(int(drops))
		}
	}
	p.sifting.Lock()
	defer p.sifting.Unlock()
	p.countListener()
}

// wasCrowded reports whether a ring can have been full since its count of full batches was taken.
func (from *source) wasCrowded(before uint64) (crowded bool) {
	if from.fullBatches.Load() != before {
		return true
	}
	from.worker.do(func() { crowded = from.ring.ready() == batchSize || from.fullBatches.Load() != before })
	return crowded
}

// countFinisherLosses tells a full queue from a frame that the kernel could not segment.
func (p *port) countFinisherLosses(drops uint64) {
	reason := forward.Offload
	for _, from := range p.inlet.devices {
		hasFrames := from.isReadable()
		batches := from.fullBatches.Load()
		// The kernel's count was taken a moment ago, so a crowd excuses the next one too.
		isCrowded := hasFrames || batches != from.batchesAtLastLook
		if isCrowded || from.crowdedAtLastLook {
			reason = forward.RingFull
		}
		if hasFrames {
			p.dataHeard.Add(1) // a worker that is behind is not deaf
		}
		from.batchesAtLastLook = batches
		from.crowdedAtLastLook = isCrowded
	}
	p.drop(reason, int(drops))
	p.dataHeard.Add(drops)
}
