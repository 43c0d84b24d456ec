package cacheswitch

import (
	"testing"

	"bridged/internal/api"
	"bridged/internal/cache"
	"bridged/internal/config"
	"bridged/internal/host/netdev"
)

func TestSettingsWithoutTheCacheLoadNothing(t *testing.T) {
	s := New(nil, func(*cache.Cache) { t.Error("the dataplane was told of a cache that was never on") })
	settings := config.Default()
	settings.KernelCache = config.No
	state, err := s.Prepare(settings)
	s.Set(state)
	s.Sweep()
	if err != nil || s.State() != (api.CacheState{Reason: "kernel_cache is false"}) || s.Programs() != (netdev.CachePrograms{}) {
		t.Errorf("the state is %+v, with the error %v", s.State(), err)
	}
}

func TestALoadedCacheIsGivenAndTakenOnlyByAChange(t *testing.T) {
	var inUse *cache.Cache
	calls := 0
	s := New(nil, func(c *cache.Cache) {
		inUse = c
		calls++
	})
	s.loaded.Store(&cache.Cache{})
	for i, step := range []struct {
		wanted config.Choice
		calls  int
	}{{config.Yes, 1}, {config.Yes, 1}, {config.No, 2}, {config.Yes, 3}} {
		settings := config.Default()
		settings.KernelCache = step.wanted
		state, err := s.Prepare(settings)
		s.Set(state)
		if err != nil || calls != step.calls || (inUse != nil) != (step.wanted == config.Yes) {
			t.Errorf("step %d: %d calls, in use: %v, error %v", i, calls, inUse != nil, err)
		}
	}
}
