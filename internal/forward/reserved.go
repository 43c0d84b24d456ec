package forward

import (
	"sync/atomic"
	"time"

	"bridged/fdb"
	"bridged/internal/base/bitrate"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// policerBurst is how far a stream may run ahead of its rate.
const policerBurst = 50 * time.Millisecond

// Meter admits frames at a rate. Workers share it without a lock.
type Meter struct{ paidAt atomic.Int64 }

// Admit charges the time that a frame is worth, unless more than burst is owed already.
// The time that it lay unread is to its credit: a backlog of ours is no burst of its sender's.
func (m *Meter) Admit(in *Arrival, worth, burst time.Duration) bool {
	came := in.Now.Add(-in.Waited)
	for {
		old := m.paidAt.Load()
		paidAt := max(mono.Time(old), came)
		if paidAt.Sub(in.Now) > burst {
			return false
		}
		if m.paidAt.CompareAndSwap(old, int64(paidAt.Add(worth))) {
			return true
		}
	}
}

// Mapping is where a reserved frame goes next. Hops is zero where the path has no links.
type Mapping struct {
	Hop
	Tag uint32
}

// Stream is a reservation at the bridge of its source.
type Stream struct {
	Mapping
	Egress ether.Addr
	Rate   bitrate.Rate
	// Meter outlives the table.
	Meter *Meter
}

// stream returns the reservation of a frame whose destination is at a place, or nil.
func (t *Table) stream(frame []byte, class ether.TCI, at fdb.Location) *Stream {
	if len(t.Streams) == 0 {
		return nil
	}
	return t.StreamOf(wire.Flow{From: ether.Source(frame), To: ether.Destination(frame), VLAN: class.VLAN(), PCP: class.PCP()}, at)
}

// StreamOf is stream for the frames of a flow.
func (t *Table) StreamOf(flow wire.Flow, at fdb.Location) *Stream {
	s := t.Streams[flow]
	if s == nil {
		flow.PCP = wire.AnyPCP
		s = t.Streams[flow]
	}
	// Until the path has followed a station, its frames go unreserved.
	if s == nil || at.IsRemote() && ether.Addr(at.Bridge()) != s.Egress || !at.IsRemote() && s.Egress != t.Self {
		return nil
	}
	return s
}

func (s *Stream) admits(in *Arrival) bool {
	return !in.IsDryRun && s.Meter.Admit(in, s.Rate.Time(len(in.Bytes)), policerBurst)
}

func (t *Table) takeReserved(m Mapping, v *Verdict) bool {
	h := &v.Header
	if !t.Port(m.Port).Mode.Wraps() || m.Hops >= h.Guard || !v.take(m.Hop, wire.WayReserved, m.Hops) {
		return false
	}
	h.Path = m.Tag
	v.Reserved = true
	h.Flags |= wire.FlagPath | wire.FlagLeftTree
	return true
}
