package daemon

import (
	"context"
	"runtime"
	"time"

	"bridged/control"
	"bridged/dataplane"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/base/mono"
	"bridged/internal/base/version"
	"bridged/internal/config"
	"bridged/internal/daemon/cacheswitch"
	"bridged/internal/daemon/carrier"
	"bridged/internal/daemon/identity"
	"bridged/internal/daemon/localport"
	"bridged/internal/daemon/orphans"
	"bridged/internal/daemon/ports"
	"bridged/internal/daemon/selection"
	"bridged/internal/daemon/settings"
	"bridged/internal/daemon/settings/stored"
	"bridged/internal/daemon/source"
	"bridged/internal/daemon/systemd"
	"bridged/internal/host/linux"
)

func (d *Daemon) start(ctx context.Context, loaded source.Loaded) error {
	recalled := &d.stateFile.Recalled
	d.commands = stored.RecallCommands(d.Socket, recalled.Ports)
	wanted, err := d.commands.List().Over(loaded.Settings)
	if err != nil {
		return err
	}
	kernel, err := linux.Open()
	if err != nil {
		return err
	}
	d.onStop(kernel.Close)
	// The kernel is slow to delete finishers, so the rest of the stop goes on beside that.
	d.onStop(func() {
		if d.ports != nil {
			d.ports.Wait()
		}
	})

	surveyor := selection.NewSurveyor(kernel, recalled)
	fences := orphans.New(kernel, d.repairs, d.Log.Logger)
	start := selection.Start{Surveyor: surveyor, Wait: d.Wait, Log: d.Log.Logger, Progress: d.supervisor.Working}
	// What the box uses is freed even if the start then fails.
	first, err := start.Await(ctx, wanted, func(p *selection.Plan) { fences.Free(p, surveyor.IsUsed) })
	if err != nil {
		return err
	}
	wanted = first.Settings
	if err := linux.CheckCapabilities(); err != nil {
		return err
	}
	if err := start.CheckNewNames(&first, d.source.Former(loaded)); err != nil {
		return err
	}
	if err := d.openListeners(wanted, recalled.IsRestart()); err != nil {
		return err
	}
	if err := d.startDataplane(wanted); err != nil {
		return err
	}

	self := identity.New(wanted.ID, recalled.ID, first.Census.Interfaces, first.Add, d.Socket)
	d.makeControlPlane(self, wanted)
	links := carrier.New(kernel, d.plane, d.loop)
	d.ports = ports.New(ports.Parts{
		Kernel: kernel, Plane: d.plane, Control: d.loop, Links: links, Stations: d.stations, Cache: d.cache, BridgeID: self.ID,
		Surveyor: surveyor, Fences: fences, Repairs: d.repairs, State: d.stateFile, Supervisor: d.supervisor, Log: d.Log.Logger,
	}, wanted)
	// The ports close once the control plane has said goodbye on them.
	d.cleanups = append(d.cleanups, d.ports.Close)
	d.goUntilStop(d.loop.Run)
	d.goUntilStop(links.FollowLocal)
	if err := d.ports.Open(start, first, systemd.TakeHeld()); err != nil {
		return err
	}
	if local := first.Census.ByIndex(kernel.IndexOf(wanted.Tap)); local != nil {
		d.goUntilStop(func(ctx context.Context) { localport.ResolveAgain(ctx, kernel, local) })
	}
	// A damaged file of commands is mended from the last state, and so before that is replaced.
	d.commands.Repair()
	d.ports.Settle(first)
	d.Log.Info("started", "name", wanted.Name, "id", self.ID, "socket", d.Socket, "metrics", wanted.Metrics, "kernel_cache", render.CacheState(d.cache.State()))
	manager := &settings.Manager{
		Source: d.source, Commands: d.commands, Ports: d.ports, NameOf: kernel.NameOf, IndexOf: kernel.IndexOf,
		Dismiss: d.health.Dismiss, Events: d.events, Log: d.Log.Logger,
	}
	d.goUntilStop(func(ctx context.Context) { d.ports.Run(ctx, manager.EndRemovals) }, links.Poll, d.ageStations)
	d.source.Accept(loaded)
	d.serveAdmin(manager)
	return nil
}

func (d *Daemon) startDataplane(wanted *config.Settings) (err error) {
	workers := settings.Workers(wanted)
	// A busy worker keeps its thread, so hellos need some of their own.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), workers+2))
	d.stations = fdb.New(wanted.FDBCapacity)
	if d.plane, err = dataplane.New(d.stations, workers); err != nil {
		return err
	}
	d.cache = cacheswitch.New(d.stations, d.plane.UseCache)
	d.goUntilStop(d.cache.Run)
	d.onStop(d.plane.Close)
	cacheState, err := d.cache.Prepare(wanted)
	if err == nil {
		d.cache.Set(cacheState)
	}
	return err
}

func (d *Daemon) makeControlPlane(self control.Identity, wanted *config.Settings) {
	bridge := control.New(self, wanted, d.stations, mono.Now())
	d.events = bridge.Report.Events.History()
	d.events.Add(api.Event{Time: time.Now(), Kind: api.EventSettings, Text: "started, in version " + version.Current().Version})
	bridge.ExpectNeighbors(d.stateFile.Recalled.Neighbors)
	var restored []control.CommandedReservation
	d.reservations, restored = stored.RecallReservations(d.Socket)
	bridge.Reservations.Restore(restored)
	d.loop = control.NewLoop(bridge, d.plane, d.Log.Logger)
	d.loop.HostNotes = d.health.Latest
	d.loop.IsShortOfMemory = d.residence.IsShortOfMemory
}

func (d *Daemon) ageStations(ctx context.Context) {
	for {
		ageing := d.ports.Snapshot().Settings.AgeingTime
		d.stations.Expire(mono.Now().Seconds(), uint32(ageing/time.Second))
		select {
		case <-ctx.Done():
			return
		case <-time.After(min(max(ageing/10, time.Second/2), 5*time.Second)):
		}
	}
}
