package service

import (
	"fmt"
	"slices"

	"bridged/control"
	"bridged/dataplane/fallback"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/base/version"
	"bridged/internal/cache"
	"bridged/internal/config"
	"bridged/internal/counters"
	"bridged/internal/daemon/ports"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Dataplane gives its figures, and copies of its frames.
type Dataplane interface {
	Counters(forward.PortID) api.Counters
	Forwarded() counters.Forwarded
	CacheFigures() counters.Cache
	CachePort(forward.PortID) counters.CachePort
	Fallbacks(forward.PortID) fallback.Causes
	Capture(forward.PortID) (c *netdev.Capture, stop func(), err error)
}

// Cache is the kernel's.
type Cache interface {
	State() api.CacheState
	// Sweep makes the counters and the stations' ages show all cached frames so far.
	Sweep()
}

// Health has the daemon's own notes.
type Health interface {
	Look() []api.Note
	Publish()
}

// Status reads the running bridge.
type Status struct {
	Control  Control
	Plane    Dataplane
	Stations *fdb.Table
	Ports    func() *ports.Snapshot
	Cache    Cache
	Health   Health
	// Reopens counts the times that a port went deaf and was opened again.
	Reopens func(port string) uint64
	Memory  *api.Memory
}

// Snapshot joins the control plane's view with the dataplane's figures and the daemon's notes.
func (s *Status) Snapshot() (view api.Snapshot, err error) {
	s.Cache.Sweep()
	if err := s.Control(func(b *control.Bridge) { view = b.Report.Snapshot() }); err != nil {
		return view, err
	}
	for i := range view.Ports {
		port := &view.Ports[i]
		port.Counters = s.Plane.Counters(idOf(port))
		port.Reopens = s.Reopens(port.Name)
	}
	view.Forwarded = s.Plane.Forwarded()
	view.Cache = s.describeCache(view.Ports)

	status, usage := &view.Status, s.Stations.Usage()
	status.Version = version.Current().Version
	status.KernelCache = view.Cache.CacheState
	status.Memory = s.Memory
	status.Stations = usage.Stations
	status.FDBCapacity = usage.Capacity
	status.FDBEvictions = usage.Evictions
	status.UnmatchedPatterns = unmatchedPatterns(s.Ports())
	status.Notes = append(status.Notes, s.Health.Look()...)
	return view, nil
}

// Topology describes the island.
func (s *Status) Topology() (api.Topology, error) {
	return ask(s.Control, func(b *control.Bridge) (api.Topology, error) { return b.Report.Topology(), nil })
}

func idOf(port *api.Port) forward.PortID { return forward.PortID(port.Number - 1) }

func (s *Status) describeCache(all []api.Port) api.Cache {
	doc := api.Cache{CacheState: s.Cache.State(), Cache: s.Plane.CacheFigures(), Ports: []counters.CachePort{}}
	if !doc.On {
		return doc
	}
	doc.Capacity = cache.Capacity
	for i := range all {
		port := &all[i]
		if port.Medium != "" {
			continue
		}
		row := s.Plane.CachePort(idOf(port))
		row.Name = port.Name
		if cause := s.Plane.Fallbacks(idOf(port))[fallback.NoCacheFilter]; cause != nil {
			row.NotReceived = fmt.Sprint("its sockets refuse the cache's filter: ", cause)
		}
		doc.Ports = append(doc.Ports, row)
	}
	return doc
}

func unmatchedPatterns(open *ports.Snapshot) []string {
	unmatched := slices.DeleteFunc(open.Settings.Patterns(), func(name string) bool { return !config.IsPattern(name) || open.Matched[name] })
	slices.Sort(unmatched)
	return slices.Compact(unmatched)
}
