package daemon

import (
	"errors"
	"net/http"

	"bridged/control"
	"bridged/internal/admin/rpc"
	"bridged/internal/admin/web"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/base/version"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/forward"
)

// snapshot joins the control plane's view with the dataplane's figures.
func (d *Daemon) snapshot() (view api.Snapshot, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sweepCache()
	if err := d.loop.Do(func(b *control.Bridge) { view = b.Snapshot() }); err != nil {
		return view, err
	}
	for i := range view.Ports {
		view.Ports[i].Counters = d.plane.Counters(forward.PortID(view.Ports[i].Number - 1))
		view.Ports[i].Reopens = d.repairs[view.Ports[i].Name].reopens()
	}
	usage := d.stations.Usage()
	view.Forwarded = d.plane.Forwarded()
	view.Cache = d.describeCache(view.Ports)
	view.Status.KernelCache = view.Cache.CacheState
	view.Status.Memory = d.residence.describe()
	view.Status.Version, view.Status.Stations = version.Current().Version, usage.Stations
	view.Status.FDBCapacity, view.Status.FDBEvictions = usage.Capacity, usage.Evictions
	view.Status.UnmatchedPatterns = d.unmatchedPatterns()
	view.Status.Notes = append(view.Status.Notes, d.notes()...)
	return view, nil
}

// ask answers a request on the control plane's goroutine.
func ask[Request, Response any](d *Daemon, answer func(*control.Bridge, Request) (Response, error)) func(Request) (Response, error) {
	return func(request Request) (response Response, err error) {
		stopped := d.loop.Do(func(b *control.Bridge) { response, err = answer(b, request) })
		return response, errors.Join(stopped, err)
	}
}

func show[Part any](d *Daemon, pick func(api.Snapshot) Part) func(rpc.None) (Part, error) {
	return func(rpc.None) (Part, error) {
		view, err := d.snapshot()
		return pick(view), err
	}
}

func (d *Daemon) controlHandler() http.Handler {
	mux := http.NewServeMux()
	rpc.GetStatus.Serve(mux, show(d, func(s api.Snapshot) api.Status { return s.Status }))
	rpc.GetPorts.Serve(mux, show(d, func(s api.Snapshot) api.Ports { return api.Ports{Ports: s.Ports} }))
	rpc.GetCache.Serve(mux, show(d, func(s api.Snapshot) api.Cache { return s.Cache }))
	rpc.GetNeighbors.Serve(mux, show(d, func(s api.Snapshot) api.Neighbors {
		return api.Neighbors{Neighbors: s.Neighbors, Lost: s.LostNeighbors}
	}))
	rpc.GetRoutes.Serve(mux, show(d, func(s api.Snapshot) api.Routes { return api.Routes{Routes: s.Routes} }))
	rpc.GetTopology.Serve(mux, func(rpc.None) (api.Topology, error) { return d.topology() })
	rpc.GetEvents.Serve(mux, d.listEvents)
	rpc.FollowEvents.Stream(mux, d.followEvents)
	rpc.GetIsland.Serve(mux, d.surveyIsland)
	rpc.GetMulticast.Serve(mux, ask(d, func(b *control.Bridge, _ rpc.None) (api.Multicast, error) { return b.Multicast(), nil }))
	rpc.GetVLANs.Serve(mux, ask(d, func(b *control.Bridge, _ rpc.None) (api.VLANs, error) { return b.VLANs(), nil }))
	rpc.Find.Serve(mux, d.find)
	rpc.RunTrace.Serve(mux, d.trace)
	rpc.Capture.Stream(mux, d.capture)
	rpc.GetShortcuts.Serve(mux, ask(d, func(b *control.Bridge, _ rpc.None) (api.Shortcuts, error) { return b.Shortcuts(), nil }))
	rpc.Leave.Serve(mux, ask(d, func(b *control.Bridge, event api.StationEvent) (left api.Left, err error) {
		left.Held, err = b.Leave(event.Address, event.Port)
		return left, err
	}))
	rpc.Join.Serve(mux, ask(d, func(b *control.Bridge, event api.StationEvent) (_ api.StationEvent, err error) {
		event.Port, err = b.Join(event.Address, event.Port)
		return event, err
	}))
	rpc.GetReservations.Serve(mux, show(d, func(s api.Snapshot) api.Reservations { return s.Reservations }))
	rpc.Reserve.Serve(mux, d.reserve)
	rpc.Unreserve.Serve(mux, d.unreserve)
	rpc.GetFDB.Serve(mux, d.listStations)
	rpc.FlushFDB.Serve(mux, d.flushStations)
	rpc.GetConfig.Serve(mux, d.showConfig)
	rpc.Reload.Serve(mux, func(rpc.None) (api.Reloaded, error) { return d.Reload() })
	rpc.AddPort.Serve(mux, d.portCommand(configfile.Add))
	rpc.SetPort.Serve(mux, d.portCommand(configfile.Set))
	rpc.RemovePort.Serve(mux, d.portCommand(configfile.Remove))
	return mux
}

func (d *Daemon) webHandler() http.Handler {
	return web.Handler(web.Source{Healthy: d.healthy, Snapshot: d.snapshot, Topology: d.topology, Settings: d.currentSettings, Address: d.currentSettings().Metrics})
}

// healthy goes by the lease, so that it can be asked when the control plane cannot.
func (d *Daemon) healthy() bool { return mono.Now() < d.plane.Table().Expires }

func (d *Daemon) topology() (t api.Topology, err error) {
	err = d.loop.Do(func(b *control.Bridge) { t = b.Topology() })
	return t, err
}

func (d *Daemon) currentSettings() *config.Settings {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.settings
}
