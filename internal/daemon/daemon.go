// Package daemon joins the control plane, the dataplane and the host's interfaces into one running bridge.
package daemon

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"bridged/control"
	"bridged/dataplane"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/base/mono"
	"bridged/internal/base/version"
	"bridged/internal/cache"
	"bridged/internal/config"
	"bridged/internal/daemon/source"
	"bridged/internal/history"
	"bridged/internal/host/linux"
	"bridged/internal/host/nic"
)

// Options are what a daemon is started with.
type Options struct {
	Settings source.Options
	Socket   string
	Log      *Log
	// Wait is how long the start waits for the interfaces that are named outright.
	Wait time.Duration
	// IsService is set under systemd.
	IsService bool
}

// Daemon is a running bridge.
type Daemon struct {
	Options
	stations     *fdb.Table
	plane        *dataplane.Plane
	loop         *control.Loop
	events       *history.History
	kernel       nic.Kernel
	identity     control.Identity
	changes      *changes
	supervisor   *supervisor
	residence    *residence
	source       *source.Source
	control, web listener
	reservations commandedReservations
	lapses       lapses
	// reloading keeps reloads in order. Only they wait while a file is read.
	reloading sync.Mutex

	// changing is held while ports are opened or closed, which is slow. Holders
	// of either lock may read the fields below; writing them takes both.
	changing sync.Mutex
	mu       sync.Mutex
	settings *config.Settings
	ports    map[int]*port // by interface index
	skipped  map[string]error
	troubled map[int]nic.Use
	// matched holds the patterns that have matched an interface, and whether they still do.
	matched map[string]bool
	pinned  map[fdb.Key]fdb.Location
	cache   kernelCache
	edits   edits

	// changing alone guards these five, and mu alone the next three.
	memory keeper
	// keepsPorts is set once the daemon ends for a restart.
	keepsPorts bool
	setbacks   setbacks
	owners     *owners
	local      localPort
	repairs    map[string]*repairs
	drops      dropWatch
	// sharedNotes are those that the control plane was last given.
	sharedNotes []api.Note
	warnings    warnings

	running sync.WaitGroup
	// cleanups undo the start, last first.
	cleanups []func() error
}

// Start brings a bridge up, if need be with the last good settings. If it fails, it leaves the machine as it would be without a daemon.
func Start(ctx context.Context, options Options) (*Daemon, error) {
	defer releaseHeld()
	residence := takeResidence(options.IsService)
	settings := source.New(options.Settings, options.Socket)
	d := newDaemon(options, residence, settings)
	loaded, err := settings.Load()
	if err == nil {
		err = d.startOrStop(ctx, loaded)
	}
	if err != nil && ctx.Err() == nil {
		if lastGood, exist := settings.FallBack(loaded, err); exist {
			options.Log.Error("trying the last good settings", "error", err)
			d = newDaemon(options, residence, settings)
			lastErr := d.startOrStop(ctx, lastGood)
			if lastErr == nil {
				return d, nil
			}
			options.Log.Error("the last good settings fail too", "error", lastErr)
		}
	}
	if err != nil {
		d.freeKeptPorts()
		return nil, err
	}
	return d, nil
}

func newDaemon(options Options, residence *residence, settings *source.Source) *Daemon {
	d := &Daemon{
		Options: options, changes: newChanges(), supervisor: &supervisor{log: options.Log.Logger}, residence: residence, source: settings,
		ports: map[int]*port{}, owners: newOwners(), setbacks: setbacks{}, repairs: map[string]*repairs{}, drops: dropWatch{},
		cache: kernelCache{arrived: make(chan *cache.Cache, 1)},
	}
	d.recallMemory()
	return d
}

func (d *Daemon) startOrStop(ctx context.Context, loaded source.Loaded) error {
	if err := d.start(ctx, loaded); err != nil {
		return errors.Join(err, d.Stop())
	}
	return nil
}

// Stop says goodbye to the neighbours and gives the interfaces back.
func (d *Daemon) Stop() (err error) {
	for i := len(d.cleanups) - 1; i >= 0; i-- {
		err = errors.Join(err, d.cleanups[i]())
	}
	d.running.Wait()
	return err
}

// StopForRestart is Stop, but leaves the interfaces as they are, so that no NIC has to find its link again.
func (d *Daemon) StopForRestart() error {
	d.changing.Lock()
	d.keepsPorts = true
	d.changing.Unlock()
	return d.Stop()
}

func (d *Daemon) onStop(cleanup func()) {
	d.cleanups = append(d.cleanups, func() error { cleanup(); return nil })
}

func (d *Daemon) start(ctx context.Context, loaded source.Loaded) (err error) {
	d.edits.recall(d.Socket, d.memory.recalled.Ports)
	if d.settings, err = d.edits.list.Over(loaded.Settings); err != nil {
		return err
	}
	kernel, err := linux.Open()
	if err != nil {
		return err
	}
	d.onStop(kernel.Close)
	d.kernel = kernel
	d.owners.kernel = kernel
	first, err := d.awaitInterfaces(ctx)
	if err != nil {
		return err
	}
	if err := linux.CheckCapabilities(); err != nil {
		return err
	}
	if err := d.checkNewNames(first, d.source.Former(loaded)); err != nil {
		return err
	}
	if err := d.openListeners(); err != nil {
		return err
	}
	if err := d.startPlanes(first); err != nil {
		return err
	}
	if err := d.persistTap(); err != nil {
		return err
	}
	if local := first.census.ByIndex(d.local.index); local != nil {
		d.goUntilStop(hurryTheBox(d.kernel, local))
	}
	d.edits.repair()
	d.renewMemory()
	d.onStop(d.leaveMemory)
	d.onStop(d.slowDown)
	d.freeOrphans(first, func(*nic.Interface) bool { return true })
	d.Log.Info("started", "name", d.settings.Name, "id", d.identity.ID, "socket", d.Socket, "metrics", d.settings.Metrics, "kernel_cache", render.CacheState(d.cache.state))
	d.goUntilStop(d.watchInterfaces, d.watchRoutes, d.followInterfaces, d.followCarriers, d.followHearing, d.ageStations, d.watchNotes)
	d.source.Accept(loaded)
	d.goUntilStop(d.tendFiles, d.serveControl, d.serveWeb)
	d.goUntilStop(d.superviseBySystemd)
	return nil
}

func (d *Daemon) startPlanes(first plan) (err error) {
	workers := workerCount(d.settings)
	// A busy worker keeps its thread, so hellos need some of their own.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), workers+2))
	d.stations = fdb.New(d.settings.FDBCapacity)
	if d.plane, err = dataplane.New(d.stations, workers); err != nil {
		return err
	}
	d.goUntilStop(d.runCache)
	d.cleanups = append(d.cleanups, d.closePorts)
	cacheState, err := d.loadCache(d.settings)
	if err != nil {
		return err
	}
	d.switchCache(cacheState)
	d.identity = d.newIdentity(first)
	bridge := control.New(d.identity, d.settings, d.stations, mono.Now())
	d.events = bridge.Events()
	d.recordSettings("started, in version " + version.Current().Version)
	bridge.ExpectNeighbors(d.memory.recalled.Neighbors)
	bridge.RestoreReservations(d.reservations.recall(d.Socket))
	d.loop = control.NewLoop(bridge, d.local.tables.around(d.plane), d.Log.Logger)
	d.loop.IsShortOfMemory = d.residence.pressure.IsShort
	d.goUntilStop(d.loop.Run)
	return d.openFirstPorts(first)
}

func workerCount(settings *config.Settings) int {
	if settings.Workers > 0 {
		return settings.Workers
	}
	// The kernel's half of the work needs cores too.
	return min(max(runtime.NumCPU()/2, 1), 8)
}

// goUntilStop runs tasks until their turn comes in Stop.
func (d *Daemon) goUntilStop(tasks ...func(context.Context)) {
	ctx, cancel := context.WithCancel(context.Background())
	var group sync.WaitGroup
	for _, task := range tasks {
		group.Go(func() { task(ctx) })
	}
	d.onStop(func() {
		cancel()
		group.Wait()
	})
}

func (d *Daemon) ageStations(ctx context.Context) {
	for {
		ageing := d.currentSettings().AgeingTime
		d.stations.Expire(mono.Now().Seconds(), uint32(ageing/time.Second))
		select {
		case <-ctx.Done():
			return
		case <-time.After(min(max(ageing/10, time.Second/2), 5*time.Second)):
		}
	}
}
