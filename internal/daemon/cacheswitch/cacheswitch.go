// Package cacheswitch loads the kernel cache when the settings first want it, and turns it on and off.
package cacheswitch

import (
	"context"
	"sync/atomic"

	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/base/problem"
	"bridged/internal/cache"
	"bridged/internal/config"
	"bridged/internal/host/netdev"
)

// Switch is set from one goroutine, and read from any.
type Switch struct {
	stations *fdb.Table
	use      func(*cache.Cache)
	// loaded is nil until the cache has been wanted and could be had, and then stays. isLoaded is closed at that time.
	loaded   atomic.Pointer[cache.Cache]
	isLoaded chan struct{}
	state    atomic.Pointer[api.CacheState]
}

// New takes the function that gives the dataplane a cache, or with nil takes it away.
func New(stations *fdb.Table, use func(*cache.Cache)) *Switch {
	s := &Switch{stations: stations, use: use, isLoaded: make(chan struct{})}
	s.state.Store(&api.CacheState{})
	return s
}

// Prepare returns the state that some settings would give the cache, or an error if they insist on one in vain.
func (s *Switch) Prepare(settings *config.Settings) (api.CacheState, error) {
	if settings.KernelCache == config.No {
		return api.CacheState{Reason: "kernel_cache is false"}, nil
	}
	if s.loaded.Load() != nil {
		return api.CacheState{On: true}, nil
	}
	loaded, err := cache.Load(s.stations, settings.Tap != "")
	switch {
	case err == nil:
		s.loaded.Store(loaded)
		close(s.isLoaded)
		return api.CacheState{On: true}, nil
	case settings.KernelCache == config.Yes:
		return api.CacheState{}, problem.Errorf("kernel_cache is true, but %w", err).Cure(`mend that, or set it to "auto"`)
	default:
		return api.CacheState{Reason: err.Error()}, nil
	}
}

// Set puts a prepared state in force.
func (s *Switch) Set(state api.CacheState) {
	switch before := s.state.Swap(&state); {
	case state.On == before.On:
	case state.On:
		s.use(s.loaded.Load())
	default:
		s.use(nil)
	}
}

// State is the one in force.
func (s *Switch) State() api.CacheState { return *s.state.Load() }

// Programs are empty while the cache is off.
func (s *Switch) Programs() netdev.CachePrograms {
	if !s.State().On {
		return netdev.CachePrograms{}
	}
	return s.loaded.Load().Programs()
}

// Sweep makes the counters and the stations' ages show all cached frames so far.
func (s *Switch) Sweep() {
	if loaded := s.loaded.Load(); loaded != nil {
		loaded.Sweep()
	}
}

// Run looks after the cache once it is loaded, and closes it when ctx ends.
func (s *Switch) Run(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-s.isLoaded:
		s.loaded.Load().Run(ctx)
	}
	if loaded := s.loaded.Load(); loaded != nil {
		loaded.Close()
	}
}
