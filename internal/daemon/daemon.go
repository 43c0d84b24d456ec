// Package daemon wires the control plane, the dataplane and the parts beneath this package into one running bridge.
// It holds no state of its own but the order in which they start and stop.
package daemon

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"bridged/control"
	"bridged/dataplane"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/daemon/cacheswitch"
	"bridged/internal/daemon/health"
	"bridged/internal/daemon/listener"
	"bridged/internal/daemon/logging"
	"bridged/internal/daemon/ports"
	"bridged/internal/daemon/repairs"
	"bridged/internal/daemon/service"
	"bridged/internal/daemon/settings/stored"
	"bridged/internal/daemon/source"
	"bridged/internal/daemon/state"
	"bridged/internal/daemon/systemd"
	"bridged/internal/history"
)

// Options are what a daemon is started with.
type Options struct {
	Settings source.Options
	Socket   string
	Log      *logging.Log
	// Wait is how long the start waits for the interfaces that are named outright.
	Wait time.Duration
	// IsService is set under systemd.
	IsService bool
}

// Daemon is a running bridge.
type Daemon struct {
	Options
	supervisor *systemd.Supervisor
	residence  *health.Residence

	source       *source.Source
	stateFile    *state.File
	commands     *stored.Commands
	reservations *stored.Reservations

	stations *fdb.Table
	plane    *dataplane.Plane
	cache    *cacheswitch.Switch
	loop     *control.Loop
	events   *history.History
	ports    *ports.Manager
	repairs  *repairs.Log

	health       *health.Monitor
	service      *service.Service
	control, web *listener.Listener

	// cleanups undo the start, last first.
	cleanups []func(forRestart bool) error
}

// Start brings a bridge up, if need be with the last good settings. If it fails, it leaves the machine as it would be without a daemon.
func Start(ctx context.Context, options Options) (*Daemon, error) {
	defer systemd.ReleaseHeld()
	residence := health.TakeResidence(options.IsService)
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
		freeKeptPorts(&d.stateFile.Recalled, options.Log)
		return nil, err
	}
	return d, nil
}

func newDaemon(options Options, residence *health.Residence, settings *source.Source) *Daemon {
	d := &Daemon{
		Options: options, supervisor: systemd.New(options.Log.Logger), residence: residence, source: settings,
		stateFile: state.Open(options.Socket), repairs: repairs.New(options.Log.Logger), health: &health.Monitor{},
	}
	if err := d.stateFile.Loss(); err != nil {
		d.Log.Warn("starting more slowly, without the last daemon's memory", "error", err)
	}
	return d
}

func (d *Daemon) startOrStop(ctx context.Context, loaded source.Loaded) error {
	if err := d.start(ctx, loaded); err != nil {
		return errors.Join(err, d.Stop())
	}
	return nil
}

// Reload reads the settings again and applies all of them, or none.
func (d *Daemon) Reload() (api.Reloaded, error) { return d.service.Reload() }

// Stop says goodbye to the neighbours and gives the interfaces back.
func (d *Daemon) Stop() error { return d.stop(false) }

// StopForRestart is Stop, but leaves the interfaces as they are, so that no NIC has to find its link again.
func (d *Daemon) StopForRestart() error { return d.stop(true) }

func (d *Daemon) stop(forRestart bool) (err error) {
	for _, cleanup := range slices.Backward(d.cleanups) {
		err = errors.Join(err, cleanup(forRestart))
	}
	return err
}

func (d *Daemon) onStop(cleanup func()) {
	d.cleanups = append(d.cleanups, func(bool) error {
		cleanup()
		return nil
	})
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
