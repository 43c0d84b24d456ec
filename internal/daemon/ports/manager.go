package ports

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/daemon/carrier"
	"bridged/internal/daemon/localport"
	"bridged/internal/daemon/nicport"
	"bridged/internal/daemon/orphans"
	"bridged/internal/daemon/pool"
	"bridged/internal/daemon/repairs"
	"bridged/internal/daemon/selection"
	"bridged/internal/daemon/state"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

const (
	// surveyPause lets a burst of link events share one survey.
	surveyPause = 10 * time.Millisecond
	// lookPause is the time between two looks at the ports' counters. One port is audited in every few looks.
	lookPause     = 200 * time.Millisecond
	looksPerAudit = 5
)

// Plane is what the ports need of the dataplane.
type Plane interface {
	nicport.Plane
	Table() *forward.Table
	Busy() bool
}

// Cache is the kernel cache's switch.
type Cache interface {
	Prepare(*config.Settings) (api.CacheState, error)
	Set(api.CacheState)
	State() api.CacheState
	Programs() netdev.CachePrograms
}

// Supervisor is the service manager.
type Supervisor interface {
	// Working tells of a start or a stop that is slow, but not stuck.
	Working(status string)
	// Hold keeps the local port's descriptor open through a restart, or with nil keeps none.
	Hold(*os.File)
}

// Parts are what a Manager works with.
type Parts struct {
	Kernel     nic.Kernel
	Plane      Plane
	Control    *control.Loop
	Links      *carrier.Links
	Stations   *fdb.Table
	Cache      Cache
	Surveyor   *selection.Surveyor
	Fences     *orphans.Fences
	Repairs    *repairs.Log
	State      *state.File
	Supervisor Supervisor
	Log        *slog.Logger
	BridgeID   ether.Addr
}

// Manager owns the ports. Open, Settle, Run and Close follow each other, and Snapshot and Do are for any goroutine.
type Manager struct {
	parts    Parts
	set      *set
	pool     *pool.Pool
	shared   *nicport.Shared
	recorder recorder
	hasSCTP  bool

	changes changes
	calls   chan func()
	stopped chan struct{}
}

// New takes the settings that the control plane has, and has no ports yet.
func New(parts Parts, settings *config.Settings) *Manager {
	m := &Manager{
		parts: parts, changes: changes{bell: make(chan struct{}, 1), indexes: map[int]bool{}},
		calls: make(chan func()), stopped: make(chan struct{}),
	}
	m.shared = &nicport.Shared{Kernel: parts.Kernel, Plane: parts.Plane, Links: parts.Links, Repairs: parts.Repairs, Programs: parts.Cache.Programs}
	m.pool = pool.New(parts.Control, m.shared, parts.Surveyor, parts.Fences, parts.Supervisor.Working)
	local := &localport.Port{Shared: m.shared, Stations: parts.Stations, BridgeID: parts.BridgeID}
	local.Facts.Saved = parts.State.Recalled.SavedLocal
	m.set = &set{Parts: &m.parts, pool: m.pool, local: local, pins: pins{stations: parts.Stations}, settings: settings}
	m.set.publish()
	m.recorder = recorder{Writer: state.Writer{File: parts.State}, set: m.set, tolerated: parts.State.Recalled.Tolerated}
	return m
}

// Snapshot takes no lock. On the control plane's goroutine it has just the ports that the control plane has.
func (m *Manager) Snapshot() *Snapshot { return m.set.snapshot() }

// Open opens the first ports in turns, so that the box's network does not wait for hundreds of guests.
// It takes over held, the local port's descriptor if the supervisor has kept one.
func (m *Manager) Open(start selection.Start, first selection.Plan, held *os.File) (err error) {
	recalled, localID := &m.parts.State.Recalled, forward.NoPort
	if first.Settings.Tap == "" {
		_ = held.Close() // which may be nil
	} else if localID, err = m.set.reserveLocalID(); err != nil {
		return err
	}
	m.set.local.Facts.IsFirstStart = !slices.ContainsFunc(first.Add, func(found *nic.Interface) bool { return recalled.Saved(found).Peer != "" })
	how := options{isVital: among(start.Vital(&first)), isStart: true}
	waiting := first.Add
	if len(waiting) > pool.AtOnce {
		waiting = start.OpeningOrder(&first)
	}
	for isFirst := true; isFirst || len(waiting) > 0; isFirst = false {
		first.Add = waiting[:min(len(waiting), pool.AtOnce)]
		waiting = waiting[len(first.Add):]
		if _, err := m.set.apply(&first, how); err != nil {
			return err
		}
		if isFirst && localID != forward.NoPort {
			if err := m.set.openLocal(localID, held, first.Census); err != nil && !recalled.Tolerates(first.Settings.Tap) {
				return err
			}
		}
	}
	return m.persistLocal()
}

// Settle follows a start that can no longer fail. It replaces the state file, and frees what dead daemons have left.
func (m *Manager) Settle(first selection.Plan) {
	m.recorder.follow(m.parts.Plane.Table())
	first.Ports = m.set.forSurvey()
	m.parts.Fences.Free(&first, func(*nic.Interface) bool { return true })
}

// Run follows the interfaces until ctx ends. The control plane must outlast it, and is asked for the last state.
// Like a change within Do, beforeSurvey may call Edit.
func (m *Manager) Run(ctx context.Context, beforeSurvey func()) {
	var helpers sync.WaitGroup
	routes := m.parts.Surveyor.Routes
	helpers.Go(func() {
		m.parts.Kernel.Watch(ctx, func(index int) {
			routes.InterfaceChanged(index)
			m.changes.add(index)
			m.parts.Links.Refresh(index)
		})
	})
	helpers.Go(func() {
		m.parts.Kernel.WatchRoutes(ctx, func(index int) {
			if routes.Changed(index) {
				m.changes.ring()
			}
		})
	})
	m.serve(ctx, beforeSurvey)
	close(m.stopped)
	helpers.Wait()
	// This takes long, so it is done while frames still flow, where it is no part of a restart's gap.
	for _, port := range m.pool.Ports {
		port.Claim.DetachTCX()
	}
	m.recorder.record(m.recorder.Write)
}

func (m *Manager) serve(ctx context.Context, beforeSurvey func()) {
	var survey <-chan time.Time
	var surveyedAt time.Time
	look, looks := time.After(lookPause), 0
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case call := <-m.calls:
			call()
		case <-m.changes.bell:
			survey = time.After(surveyPause - time.Since(surveyedAt))
		case <-survey:
			beforeSurvey()
			if pause := m.resurvey(); pause > 0 {
				survey = time.After(pause)
			}
			surveyedAt = time.Now()
			m.set.publish()
		case <-look:
			m.look(looks%looksPerAudit == 0)
			looks++
			look = time.After(lookPause)
		}
	}
}

// Close gives the interfaces back, once the control plane has said goodbye.
// With keep they stay as they are for the next daemon, so that no NIC has to find its link again.
func (m *Manager) Close(keep bool) error {
	var closing sync.WaitGroup
	closing.Go(m.set.closeLocal)
	err := m.parts.Surveyor.Routes.Refresh()
	err = errors.Join(err, m.pool.Close(slices.Collect(maps.Values(m.pool.Ports)), keep))
	closing.Wait()
	census, censusErr := m.parts.Kernel.Census()
	if censusErr != nil {
		return errors.Join(err, censusErr)
	}
	m.recorder.AllowForRelease(census)
	if keep {
		return err
	}
	return errors.Join(err, m.parts.Fences.FreeGuests(census))
}

// Wait follows Close, and returns when the kernel has deleted the ports' finishers.
func (m *Manager) Wait() { m.shared.Wait() }
