package daemon

import (
	"context"
	"time"

	"bridged/control"
	"bridged/internal/admin/web"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/daemon/health"
	"bridged/internal/daemon/listener"
	"bridged/internal/daemon/service"
	"bridged/internal/daemon/settings"
)

// storePause lies between two tries at a file that could not be written.
const storePause = time.Second

// openListeners fails only for what the admin who starts the daemon has just got wrong.
func (d *Daemon) openListeners(wanted *config.Settings, isRestart bool) (err error) {
	if d.control, err = listener.Control(d.Socket); err != nil {
		return err
	}
	d.onStop(d.control.Close)
	if wanted.Metrics == config.MetricsOff {
		return nil
	}
	_, isChosen := wanted.Origins.Keys["metrics"]
	if d.web, err = listener.Web(wanted.Metrics, isChosen && !d.IsService && !isRestart); err != nil {
		return err
	}
	d.onStop(d.web.Close)
	return nil
}

// serveAdmin starts the parts that the admin and systemd deal with, once the ports are open.
func (d *Daemon) serveAdmin(manager *settings.Manager) {
	h := d.health
	h.Source = d.source
	h.Residence = d.residence
	h.Files = health.Files{Commands: d.commands, Reservations: d.reservations, State: d.stateFile}
	h.Outputs = []health.Noter{d.control, d.web, d.Log}
	h.Ports = d.ports.Snapshot
	h.Repairs = d.repairs
	h.Drops = health.WatchDrops(d.plane, d.routes)
	h.Stations = d.stations
	h.Events = d.events
	h.Log = d.Log.Logger
	status := &service.Status{
		Control: d.loop.Do, Plane: d.plane, Stations: d.stations, Ports: d.ports.Snapshot, Cache: d.cache,
		Health: h, Reopens: d.repairs.Reopens, Memory: d.residence.Describe(),
	}
	d.service = &service.Service{Status: status, Settings: manager, Reservations: d.reservations, Events: d.events}

	d.goUntilStop(h.Run)
	d.goUntilStop(d.retryFiles, d.serveWeb, func(ctx context.Context) { d.control.Serve(ctx, d.service.Handler(), d.Log.Logger) })
	d.goUntilStop(func(ctx context.Context) { d.supervisor.Run(ctx, d.isHealthy) })
}

func (d *Daemon) serveWeb(ctx context.Context) {
	if d.web == nil {
		return
	}
	inForce := func() *config.Settings { return d.ports.Snapshot().Settings }
	site := web.Source{Healthy: d.isHealthy, Snapshot: d.service.Snapshot, Topology: d.service.Topology, Settings: inForce, Address: inForce().Metrics}
	d.web.Serve(ctx, web.Handler(site), d.Log.Logger)
}

// isHealthy goes by the lease, so that it can be asked when the control plane cannot.
func (d *Daemon) isHealthy() bool { return mono.Now() < d.plane.Table().Expires }

func (d *Daemon) routes() (routes []api.Route) {
	_ = d.loop.Do(func(b *control.Bridge) { routes = b.Report.Snapshot().Routes }) // it fails only at the end
	return routes
}

// retryFiles has a goroutine of its own, since a disk may be slow.
func (d *Daemon) retryFiles(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			d.commands.Retry()
			d.reservations.Retry()
			return
		case <-time.After(storePause):
		}
		d.commands.Retry()
		d.reservations.Retry()
		d.stateFile.Retry()
		d.source.Maintain()
	}
}
