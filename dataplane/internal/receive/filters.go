package receive

import (
	"errors"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/socket"
	"bridged/internal/cache"
	"bridged/internal/host/netdev"
)

// A NIC's data sockets have one of two filters. With the classic one, control frames come by a
// socket of their own. The cache's filter looks frames up, and passes control frames on itself.

var errNoPlace = errors.New("other ports have all the places for its interface index")

// Tune starts or ends the port's use of the cache. If that stays as it is, Tune does
// not wait for the lock: it is called on every change of carrier, and a resize takes long.
func (r *Receiver) Tune(tuning netdev.Tuning) {
	if !r.changesTerms(tuning) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.isClosed {
		return
	}
	hadProgram := r.cacheProgram() != nil
	r.setTerms(tuning)
	if hasProgram := r.cacheProgram() != nil; hasProgram != hadProgram && !r.isLocal {
		r.changeFilters()
	}
}

func (r *Receiver) changesTerms(tuning netdev.Tuning) bool {
	terms := r.terms.Load()
	return r.config.Cache.Load() != nil && (tuning.Caching != terms.Caching || tuning.OwnQdisc != terms.OwnQdisc)
}

func (r *Receiver) setTerms(tuning netdev.Tuning) {
	if !r.changesTerms(tuning) {
		return
	}
	r.port.Fallbacks.Record(fallback.NoCachePlace, nil)
	if r.port.Cached.Load() == nil && tuning.Caching.IsOn {
		r.joinCache()
	}
	terms := *r.terms.Load()
	terms.Caching = tuning.Caching
	terms.OwnQdisc = tuning.OwnQdisc
	r.tellCache(terms)
}

func (r *Receiver) tellCache(terms cache.Terms) {
	if cached := r.port.Cached.Load(); cached != nil {
		cached.SetTerms(terms)
	}
	r.terms.Store(&terms)
}

func (r *Receiver) joinCache() {
	cached := r.config.Cache.Load().AddPort(r.port.ID, r.index, r.isLocal)
	if cached == nil {
		r.port.Fallbacks.Record(fallback.NoCachePlace, errNoPlace)
		return
	}
	cached.SetCaptured(r.port.Capture.IsOn())
	r.port.Cached.Store(cached)
	if !r.isLocal {
		r.control.readCache(cached)
	}
}

func (r *Receiver) leaveCache() {
	if cached := r.port.Cached.Swap(nil); cached != nil {
		cached.Remove()
	}
}

// cacheProgram is nil unless arriving frames are cached.
func (r *Receiver) cacheProgram() netdev.Program {
	if r.port.Cached.Load() == nil || !r.terms.Load().Caching.TakesArriving() {
		return nil
	}
	return r.config.Cache.Load().Programs().Socket
}

// admit lets the port's frames into some sockets. Those that had them before must be shut.
func (r *Receiver) admit(d *dataSockets) error {
	terms := *r.terms.Load()
	terms.Diverts = len(d.on.Finisher) > 0
	terms.TrustsUDP = d.on.TrustsUDP
	r.tellCache(terms)
	return r.setFilters(d)
}

// shut keeps frames out of sockets that are about to be closed.
func (r *Receiver) shut(d *dataSockets) {
	_ = r.control.openSocket() // or else control frames pause until the next sockets are admitted
	_ = d.setFilter((*socket.Reader).Shut)
}

// setFilters opens the new way for control frames before it closes the old one.
func (r *Receiver) setFilters(d *dataSockets) error {
	var refusal error
	program := r.cacheProgram()
	if program != nil {
		refusal = d.setFilter(func(s *socket.Reader) error { return s.SetCacheFilter(program) })
	}
	r.port.Fallbacks.Record(fallback.NoCacheFilter, refusal)
	if program != nil && refusal == nil {
		r.control.closeSocket(socketGrace)
		return nil
	}
	if err := r.control.openSocket(); err != nil {
		return err
	}
	classic := socket.DataFilter(&d.on)
	return d.setFilter(func(s *socket.Reader) error { return s.SetClassicFilter(classic) })
}

// changeFilters is for sockets that have working ones. Either filter, if it stays, leaves the daemon all that it must have.
func (r *Receiver) changeFilters() { r.port.Fallbacks.Record(fallback.NoFilter, r.setFilters(r.data)) }

// retryFilters is called at each look.
func (r *Receiver) retryFilters() {
	if causes := r.port.Fallbacks.Causes(); causes[fallback.NoCacheFilter] != nil || causes[fallback.NoFilter] != nil {
		r.changeFilters()
	}
}
