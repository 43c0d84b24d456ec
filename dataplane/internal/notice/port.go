package notice

import (
	"sync/atomic"
	"time"

	"bridged/dataplane/internal/tally"
	"bridged/internal/base/mono"
	"bridged/internal/base/scramble"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// limit is a rate, and how many events may come at once.
type limit struct{ interval, burst time.Duration }

func perSecond(rate, atOnce time.Duration) limit {
	return limit{interval: time.Second / rate, burst: time.Second / rate * (atOnce - 1)}
}

func (l limit) admits(meter *forward.Meter, now mono.Time) bool {
	return meter.Admit(&forward.Arrival{Now: now}, l.interval, l.burst)
}

var (
	// A guest's BPDUs and hellos are never obeyed.
	guestControl = perSecond(10, 32)
	hostControl  = perSecond(250, 128)
	guestProbes  = perSecond(1000, 256)
	// A loop probe that is no member's is flooded, outside the workers and their shedding. This limits the copies.
	probeCopies = perSecond(100_000, 25_000)
)

// Port limits the work that one port's frames make for the control plane. It is safe for concurrent use.
type Port struct {
	id       forward.PortID
	queue    *Queue
	counters *tally.Port

	// bySender keeps a host that babbles from hiding the BPDUs of a switch on the same port.
	bySender [8]forward.Meter
	probes   forward.Meter
	snooping snoopMeters
	sampler  sampler
	// owesLoss is set while the control plane has yet to be told of a loss.
	owesLoss atomic.Bool
}

// NewPort takes the counters for the frames that find no room.
func (q *Queue) NewPort(id forward.PortID, counters *tally.Port) *Port {
	return &Port{id: id, queue: q, counters: counters}
}

// AdmitsControl takes a BPDU or a link message. A neighbour's are not limited.
func (p *Port) AdmitsControl(entry *forward.Port, frame []byte, now mono.Time) bool {
	switch {
	case entry.Core || entry.Neighbor != 0:
		return true
	case entry.Guest:
		return guestControl.admits(&p.bySender[0], now)
	default:
		sender := scramble.Mix(uint64(ether.Source(frame))) % uint64(len(p.bySender))
		return hostControl.admits(&p.bySender[sender], now)
	}
}

// AdmitsProbe counts a frame that looks like a loop probe.
func (p *Port) AdmitsProbe(t *forward.Table, now mono.Time) bool {
	probes := probeCopies
	probes.interval *= time.Duration(1 + len(t.BarePorts) + len(t.TreePorts))
	if t.Port(p.id).Guest && probes.interval < guestProbes.interval {
		probes = guestProbes
	}
	return probes.admits(&p.probes, now)
}

// TellOfLoss says that an IGMP or MLD report may be among the frames that the port has lost. If there is no room, it stays owed.
func (p *Port) TellOfLoss() {
	isTold := p.queue.Pass(forward.Event{Notice: forward.NoticeLoss, Port: p.id, Device: p.id})
	p.owesLoss.Store(!isTold)
}

// OweLoss leaves that to the next TellOwedLoss.
func (p *Port) OweLoss() { p.owesLoss.Store(true) }

// TellOwedLoss is to be called now and then.
func (p *Port) TellOwedLoss() {
	if p.owesLoss.Load() {
		p.TellOfLoss()
	}
}
