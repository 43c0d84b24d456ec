package pipeline

import (
	"sync/atomic"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/capture"
	"bridged/dataplane/internal/carrier"
	"bridged/dataplane/internal/egress"
	"bridged/dataplane/internal/notice"
	"bridged/dataplane/internal/repeats"
	"bridged/dataplane/internal/screen"
	"bridged/dataplane/internal/tally"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/cache"
	"bridged/internal/cache/kernel"
	"bridged/internal/forward"
)

// Shared is what all pipelines of a bridge have in common. Each field is safe for concurrent use.
type Shared struct {
	Stations *fdb.Table
	Notices  *notice.Queue
	Recheck  *carrier.Recheck
	Table    atomic.Pointer[forward.Table]
	// Cache is nil while the kernel cache is off.
	Cache  atomic.Pointer[cache.Cache]
	Egress egress.Ports

	// heard holds a mono.Time for each port, and for each link on a medium.
	heard   [forward.MaxPorts]atomic.Int64
	relayed repeats.Memory
}

// NewShared has no ports, and a table that forwards nothing.
func NewShared(stations *fdb.Table) *Shared {
	s := &Shared{Stations: stations, Notices: notice.NewQueue(), Recheck: carrier.NewRecheck()}
	s.Table.Store(&forward.Table{})
	return s
}

// LastHeard is when a pipeline last had a valid wrapped or aliased frame from a link.
func (s *Shared) LastHeard(link forward.PortID) mono.Time { return mono.Time(s.heard[link].Load()) }

// Port is what the frames that arrive on one port share. Each field is safe for concurrent use.
type Port struct {
	ID        forward.PortID
	Capture   capture.Point
	Notices   *notice.Port
	Screen    screen.Port
	Counters  tally.Port
	Fallbacks fallback.Set
	// Cached is set once the port has had the kernel cache.
	Cached atomic.Pointer[cache.Port]
	// Finished counts the frames that were read from its finisher.
	Finished atomic.Uint64
}

// CacheRecord is nil unless the port has had the kernel cache.
func (p *Port) CacheRecord() *kernel.Port {
	if cached := p.Cached.Load(); cached != nil {
		return cached.Record()
	}
	return nil
}

// NewPort returns one that has seen no frame.
func (s *Shared) NewPort(id forward.PortID) *Port {
	p := &Port{ID: id, Capture: capture.Point{Port: id, Table: &s.Table}}
	p.Notices = s.Notices.NewPort(id, &p.Counters)
	return p
}

// EgressConfig has a port's way out report where its way in does.
func (s *Shared) EgressConfig(p *Port) egress.Config {
	return egress.Config{ID: p.ID, Table: &s.Table, Recheck: s.Recheck, Notices: s.Notices, Counters: &p.Counters, Fallbacks: &p.Fallbacks, Capture: &p.Capture}
}
