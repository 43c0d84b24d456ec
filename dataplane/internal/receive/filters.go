package receive

import (
	"errors"
	"slices"
	"sync"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/worker"
	"bridged/internal/cache"
	"bridged/internal/host/netdev"
)

var errNoPlace = errors.New("other ports have all the places for its interface index")

// Filters decides which way a port's arriving frames take. A NIC's data sockets have one of two filters. With the classic
// one, control frames come by a socket of their own. The cache's filter looks frames up, and passes control frames on itself.
//
// It is safe for concurrent use. It waits for no worker and no resize, since all changes of carrier wait for Tune.
type Filters struct {
	config  *Config
	port    *pipeline.Port
	index   int
	isLocal bool

	mu      sync.Mutex
	control *controlRx
	// terms are what the cache was last told.
	terms cache.Terms
	// admitted are the sockets that get the port's frames. The local port has none.
	admitted         []*worker.Source
	classic, caching *socket.Filter
	isClosed         bool
}

// Tune starts or ends the port's use of the cache.
func (f *Filters) Tune(tuning netdev.Tuning) {
	f.mu.Lock()
	defer f.mu.Unlock()
	c := f.config.Cache.Load()
	if c == nil || f.isClosed || tuning.Caching == f.terms.Caching && tuning.OwnQdisc == f.terms.OwnQdisc {
		return
	}
	wasCaching := f.cachesArriving()
	f.terms.Caching = tuning.Caching
	f.terms.OwnQdisc = tuning.OwnQdisc
	f.port.Fallbacks.Record(fallback.NoCachePlace, nil)
	if f.port.Cached.Load() == nil && tuning.Caching.IsOn {
		f.joinCache(c)
	}
	f.tellCache()
	if f.cachesArriving() != wasCaching {
		f.change()
	}
}

// Capture copies the port's frames until stop is called. Meanwhile none of them is cached.
func (f *Filters) Capture() (c *netdev.Capture, stop func(), err error) {
	c = f.port.Capture.Start(f.control.closing)
	if c == nil {
		return nil, nil, errors.New("that port is being captured already; end the other capture first")
	}
	f.followCapture()
	return c, func() {
		if f.port.Capture.Stop(c) {
			f.followCapture()
		}
	}, nil
}

func (f *Filters) followCapture() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if cached := f.port.Cached.Load(); cached != nil {
		cached.SetCaptured(f.port.Capture.IsOn())
	}
}

// admit lets the port's frames into some sockets. Those that had them before must be shut.
func (f *Filters) admit(d *dataSockets) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.terms.Diverts = len(d.on.Finisher) > 0
	f.terms.TrustsUDP = d.on.TrustsUDP
	f.tellCache()
	f.admitted = d.sockets
	f.classic = socket.DataFilter(&d.on)
	return f.attach()
}

// addRings admits more sockets of the same fanout group.
func (f *Filters) addRings(rings []*worker.Source) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.admitted = slices.Concat(f.admitted, rings)
	return f.attach()
}

// keepOnly lets go of the rings before they are closed.
func (f *Filters) keepOnly(plain []*worker.Source) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.admitted = plain
}

// shut keeps frames out of the admitted sockets, which are about to be closed.
func (f *Filters) shut() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.isClosed {
		_ = f.control.openSocket() // or else control frames pause until the next sockets are admitted
	}
	_ = f.attachToAll(socket.RejectAll)
	f.admitted = nil
}

// retry is called at each look.
func (f *Filters) retry() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if causes := f.port.Fallbacks.Causes(); causes[fallback.NoCacheFilter] != nil || causes[fallback.NoFilter] != nil {
		f.change()
	}
}

// countControl counts the control socket's losses, and returns how many frames have come to all such sockets.
func (f *Filters) countControl() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.control.countLosses()
	return f.control.heard
}

// close returns once the kernel forwards none of the port's frames, and no more control frames come from it.
func (f *Filters) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.isClosed = true
	if cached := f.port.Cached.Swap(nil); cached != nil {
		cached.Remove()
	}
	f.control.close()
}

// The methods above take the lock, and those below are their steps.

func (f *Filters) joinCache(c *cache.Cache) {
	cached := c.AddPort(f.port.ID, f.index, f.isLocal)
	if cached == nil {
		f.port.Fallbacks.Record(fallback.NoCachePlace, errNoPlace)
		return
	}
	cached.SetCaptured(f.port.Capture.IsOn())
	f.port.Cached.Store(cached)
	if !f.isLocal {
		f.caching = socket.CacheFilter(c.Programs().Socket)
		f.control.readCache(cached)
	}
}

func (f *Filters) tellCache() {
	if cached := f.port.Cached.Load(); cached != nil {
		cached.SetTerms(f.terms)
	}
}

func (f *Filters) cachesArriving() bool { return f.caching != nil && f.terms.Caching.TakesArriving() }

// change is for sockets that have working filters. Either one, if it stays, leaves the daemon all that it must have.
func (f *Filters) change() {
	if f.admitted != nil && !f.isClosed {
		f.port.Fallbacks.Record(fallback.NoFilter, f.attach())
	}
}

// attach opens the new way for control frames before it closes the old one.
func (f *Filters) attach() error {
	if f.isClosed {
		return ErrRemoved
	}
	var refusal error
	if f.cachesArriving() {
		refusal = f.attachToAll(f.caching)
	}
	f.port.Fallbacks.Record(fallback.NoCacheFilter, refusal)
	if f.cachesArriving() && refusal == nil {
		f.control.closeSocket(socketGrace)
		return nil
	}
	if err := f.control.openSocket(); err != nil {
		return err
	}
	return f.attachToAll(f.classic)
}

// attachToAll tries every socket, and returns the last failure.
func (f *Filters) attachToAll(filter *socket.Filter) (failure error) {
	for _, from := range f.admitted {
		if err := from.SetFilter(filter); err != nil {
			failure = err
		}
	}
	return failure
}
