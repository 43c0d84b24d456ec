package screen

import (
	"sync/atomic"
	"time"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

const (
	// floodBurst is how much of a second's flood allowance may come at once.
	floodBurst = 100 * time.Millisecond
	// Frames that find loops have an allowance of their own: enough for a switch that sends for 1,000 VLANs every hello time.
	finderInterval = 2 * time.Millisecond
	finderBurst    = 2 * time.Second
)

// Port is what all workers share of one port's floods. Its zero value is ready.
type Port struct {
	floods, finders               forward.Meter
	loudestOrigin, loudestStation atomic.Uint64
}

// mayFlood meters floods at a rate in frames per second, where zero is no limit.
func (p *Port) mayFlood(in *forward.Arrival, v *forward.Verdict, rate int) bool {
	return rate <= 0 || p.mayFindLoops(in, v) || p.floods.Admit(in, time.Second/time.Duration(rate), floodBurst)
}

// mayFindLoops reports whether a flood is exempt from limits, as one by which bridges find a loop.
func (p *Port) mayFindLoops(in *forward.Arrival, v *forward.Verdict) bool {
	return v.FindsLoops() && p.finders.Admit(in, finderInterval, finderBurst)
}

func (p *Port) noteLoudest(origin forward.Origin, frame []byte) {
	p.loudestOrigin.Store(uint64(origin))
	if len(frame) >= ether.HeaderLen {
		p.loudestStation.Store(uint64(ether.Source(frame)))
	}
}

// Loudest says where the frames came from that the port has last shed, and gives the sender's address in one of them.
func (p *Port) Loudest() (forward.Origin, ether.Addr) {
	return forward.Origin(p.loudestOrigin.Load()), ether.Addr(p.loudestStation.Load())
}
