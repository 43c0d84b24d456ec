package daemon

import (
	"context"
	"fmt"
	"sync"
	"time"

	"bridged/dataplane/fallback"
	"bridged/internal/api"
	"bridged/internal/cache"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// kernelCache is the daemon's use of one. Holders of either of its locks may read it; writing takes both.
type kernelCache struct {
	// loaded is nil until it has been wanted and could be had, and then stays.
	loaded *cache.Cache
	state  api.CacheState
	// arrived hands it to the goroutine that looks after it.
	arrived chan *cache.Cache
}

func (k *kernelCache) programs() netdev.CachePrograms {
	if !k.state.On {
		return netdev.CachePrograms{}
	}
	return k.loaded.Programs()
}

// loadCache returns the state that some settings would give the cache, or an error if they insist on one in vain.
func (d *Daemon) loadCache(settings *config.Settings) (api.CacheState, error) {
	if settings.KernelCache == config.No {
		return api.CacheState{Reason: "kernel_cache is false"}, nil
	}
	if d.cache.loaded != nil {
		return api.CacheState{On: true}, nil
	}
	loaded, err := cache.Load(d.stations, settings.Tap != "")
	switch {
	case err == nil:
		d.mu.Lock()
		defer d.mu.Unlock()
		d.cache.loaded = loaded
		d.cache.arrived <- loaded
		return api.CacheState{On: true}, nil
	case settings.KernelCache == config.Yes:
		return api.CacheState{}, fmt.Errorf(`kernel_cache is true, but %w; mend that, or set it to "auto"`, err)
	default:
		return api.CacheState{Reason: err.Error()}, nil
	}
}

// switchCache puts a state in force. Each port starts with the cache when it is next tended, and stops at once.
func (d *Daemon) switchCache(state api.CacheState) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if state == d.cache.state {
		return
	}
	d.cache.state = state
	if state.On {
		d.plane.UseCache(d.cache.loaded)
		return
	}
	d.plane.UseCache(nil)
	for _, open := range d.ports {
		open.tuning.Caching = netdev.Caching{}
		d.plane.Retune(open.id, open.tuning)
	}
}

func (d *Daemon) runCache(ctx context.Context) {
	select {
	case <-ctx.Done():
	case loaded := <-d.cache.arrived:
		defer loaded.Close()
		loaded.Run(ctx)
	}
}

// sweepCache makes the counters and the stations' ages show all cached frames so far. The caller holds d.mu.
func (d *Daemon) sweepCache() {
	if d.cache.loaded != nil {
		d.cache.loaded.Sweep()
	}
}

// tendLocal is tend for the local port.
func (d *Daemon) tendLocal(local *port, found *nic.Interface) {
	caching := d.local.device.HookCache(found, d.cache.programs().Local)
	d.mu.Lock()
	defer d.mu.Unlock()
	local.tuning.Caching = caching
	d.plane.Retune(local.id, local.tuning)
}

// rehook follows the repair of a port whose cache program was out of action. If the cause is still there, each try costs a frame.
func (d *Daemon) rehook(open *port) {
	if open.isDueForRehook() {
		open.rehookedAt = time.Now()
		d.plane.Rehook(open.id)
	}
}

func (l *listening) isDueForRehook() bool {
	return l.heard.Unhooked && time.Since(l.rehookedAt) >= reopenPause
}

// expediteIfBusy is called at each look at a NIC's counters.
func (d *Daemon) expediteIfBusy(open *port, counters nic.Counters) {
	const busyFrames, mostExpedited = 2000, 6
	before := open.traffic
	open.traffic = counters.Received + counters.Sent
	if !d.cache.state.On || !open.looked || open.traffic-before < busyFrames || open.claim.WantsTCX() {
		return
	}
	expedited := 0
	for _, other := range d.ports {
		if !other.isLocal() && other.claim.WantsTCX() {
			expedited++
		}
	}
	if expedited < mostExpedited {
		open.claim.AttachTCX()
		d.changes.add(open.index)
	}
}

// slowDown removes the express links while frames still flow, so that the time it takes is no part of a restart's gap.
func (d *Daemon) slowDown() {
	d.changing.Lock()
	defer d.changing.Unlock()
	for _, open := range d.ports {
		if !open.isLocal() {
			open.claim.DetachTCX()
		}
	}
}

// expireQueues is called at each look. The kernel lists only all qdiscs at once, so one list picks the NICs that need their own.
func (d *Daemon) expireQueues() {
	if !d.plane.Busy() {
		return
	}
	backlogged := sync.OnceValue(d.kernel.Backlogged)
	for index, open := range d.ports {
		if open.findings.Tuning.OwnQdisc && backlogged()[index] {
			open.claim.Qdisc().Expire(time.Now())
		}
	}
}

// describeCache is called with d.mu held.
func (d *Daemon) describeCache(ports []api.Port) api.Cache {
	doc := api.Cache{CacheState: d.cache.state, Cache: d.plane.CacheFigures(), Ports: []api.CachePort{}}
	if !doc.On {
		return doc
	}
	doc.Capacity = cache.Capacity
	for _, p := range ports {
		if p.Medium == "" {
			row := d.plane.CachePort(forward.PortID(p.Number - 1))
			row.Name = p.Name
			if cause := d.plane.Fallbacks(forward.PortID(p.Number - 1))[fallback.NoCacheFilter]; cause != nil {
				row.NotReceived = fmt.Sprint("its sockets refuse the cache's filter: ", cause)
			}
			doc.Ports = append(doc.Ports, row)
		}
	}
	return doc
}
