package dataplane

import (
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Loop probes come by a port's control socket, since a storm overflows its rings. They are then decided like any frame.

// maxCopies is enough to tell a probe that multiplies from one that comes back once.
const maxCopies = 3

// probeCopies keeps the probes that go round in some other switch from taking all the time.
type probeCopies [64]struct {
	nonce uint64
	count uint8
}

func (c *probeCopies) admits(nonce uint64) bool {
	seen := &c[nonce%uint64(len(c))]
	if seen.nonce != nonce {
		seen.nonce = nonce
		seen.count = 0
	}
	if seen.count == maxCopies {
		return false
	}
	seen.count++
	return true
}

// forwardAside takes a frame that looks like a probe to the kernel.
func (p *port) forwardAside(frame []byte, copies *probeCopies) {
	probe, isProbe := wire.ParseLoopProbe(frame)
	if isProbe && !copies.admits(probe.Nonce) {
		p.drop(forward.Loop, 1)
		return
	}
	if !p.control.admitsProbe(p.plane.table.Load(), p.id, mono.Now()) {
		p.drop(forward.ControlOverrun, 1)
		return
	}
	courier := &p.plane.courier
	courier.Lock()
	defer courier.Unlock()
	courier.table = p.plane.table.Load()
	courier.arrival.Now = mono.Now()
	courier.arrival.Port = p.id
	courier.forward(p, frame, wire.Offload{})
	courier.flush()
}
