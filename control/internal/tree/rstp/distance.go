package rstp

import (
	"time"

	"bridged/internal/frame/wire"
)

// times are a root's timer values, and how far its BPDU may still travel.
type times struct {
	wire.Times
	// hops are those that remain. They are zero in a BPDU from plain Ethernet.
	hops uint8
}

// passedOn returns the times of the bridge that has received these. As within an
// MSTP region, the age stands still for as long as hops are counted.
func (t times) passedOn() times {
	if t.hops > 0 {
		t.hops--
		return t
	}
	t.MessageAge = (t.MessageAge + time.Second).Round(time.Second)
	t.hops = wire.MaxHops
	return t
}

func (t times) isTooOld() bool {
	next := t.passedOn()
	return next.hops == 0 || next.MessageAge > next.MaxAge
}

// RemainingHops goes with CoreBPDU.
func (p *Port) RemainingHops() uint8 { return p.designatedTimes.hops }
