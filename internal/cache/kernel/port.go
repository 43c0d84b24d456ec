package kernel

import (
	"sync/atomic"

	"bridged/internal/base/mono"
)

// Place is where a port's record is.
type Place uint16

// PortFlags are explained in bpf/layout.h.
type PortFlags uint32

// The flags.
const (
	Core      = PortFlags(rawPortFlagCORE)
	Diverts   = PortFlags(rawPortFlagDIVERTS)
	TrustsUDP = PortFlags(rawPortFlagTRUSTS_UDP)
)

// Port is an interface's record. Any goroutine may use it.
type Port struct {
	Place  Place
	record *rawPort
	tables *Tables
}

// AddPort returns nil if all places for that interface are taken.
func (t *Tables) AddPort(index int) *Port {
	for probe := range int(rawSizePORT_PROBES) {
		place := (index + probe) % len(t.ports)
		if record := &t.ports[place]; record.Index == 0 {
			*record = rawPort{}
			atomic.StoreUint32(&record.Index, uint32(index))
			return &Port{Place: Place(place), record: record, tables: t}
		}
	}
	return nil
}

// Remove frees the place, which no entry may name any more.
func (p *Port) Remove() { atomic.StoreUint32(&p.record.Index, 0) }

// SetFlags holds from the next frame on.
func (p *Port) SetFlags(flags PortFlags) { atomic.StoreUint32(&p.record.Flags, uint32(flags)) }

// IsUnhooked reports whether the port has stopped its hits, since its tc program has missed one.
func (p *Port) IsUnhooked() bool { return atomic.LoadUint32(&p.record.IsUnhooked) != 0 }

// Rehook lets it try again.
func (p *Port) Rehook() { atomic.StoreUint32(&p.record.IsUnhooked, 0) }

// Losses counts the hits that its tc program has missed, and those that could not be rewritten for it.
func (p *Port) Losses() (missed, failed uint64) {
	return atomic.LoadUint64(&p.record.Lost), atomic.LoadUint64(&p.record.Failed)
}

// LastHit is when a cached frame last arrived.
func (p *Port) LastHit() mono.Time { return p.time(&p.record.HitAt) }

// LastHeard is the same for an aliased one.
func (p *Port) LastHeard() mono.Time { return p.time(&p.record.HeardAt) }

// LastSent is when a cached frame last left, unless this is the local port.
func (p *Port) LastSent() mono.Time { return p.time(&p.record.SentAt) }

func (p *Port) time(stamp *uint64) mono.Time {
	at := mono.Time(atomic.LoadUint64(stamp))
	if at == 0 {
		return 0
	}
	return max(at.Add(-p.tables.ahead), 0)
}

// Served says that the daemon is done with some frames of the port's sockets, or that those have dropped them.
func (p *Port) Served(frames int) {
	way := &p.record.BySocket
	served := atomic.AddUint32(&way.Served, uint32(frames))
	// It has had frames that the program did not pass, from before that was the filter.
	if passed := atomic.LoadUint32(&way.Passed); int32(served-passed) > 0 {
		atomic.CompareAndSwapUint32(&way.Served, served, passed)
	}
}

// ForgetSockets is for sockets that were replaced, with whatever they still held.
func (p *Port) ForgetSockets() {
	atomic.StoreUint32(&p.record.BySocket.Served, atomic.LoadUint32(&p.record.BySocket.Passed))
}

// TapMark stands for the frames that were left to the port's TAP device so far. The kernel may cut those, so they cannot be counted off.
type TapMark uint32

// TapMark is to be taken before the device is read.
func (p *Port) TapMark() TapMark { return TapMark(atomic.LoadUint32(&p.record.ByTap.Passed)) }

// TapIsEmpty says that the daemon is done with those frames.
func (p *Port) TapIsEmpty(mark TapMark) {
	if served := &p.record.ByTap.Served; atomic.LoadUint32(served) != uint32(mark) {
		atomic.StoreUint32(served, uint32(mark))
	}
}
