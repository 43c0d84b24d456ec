package dataplane

import (
	"errors"

	"bridged/dataplane/fallback"
	"bridged/internal/cache"
	"bridged/internal/host/netdev"
)

// A port's sockets have either their classic filter or the cache's. Port.sifting guards that choice.

var errNoPlace = errors.New("other ports have all the places for its interface index")

// followTuning starts or ends a port's use of the cache.
func (p *port) followTuning(tuning netdev.Tuning) {
	p.sifting.Lock()
	defer p.sifting.Unlock()
	wasSifted := p.socketProgram() != nil
	p.setTerms(tuning)
	if isSifted := p.socketProgram() != nil; isSifted != wasSifted && p.admitted != nil {
		p.changeFilters()
	}
}

// changeFilters is for a port that has working ones. Either filter, if it stays, leaves the daemon all that it must have.
func (p *port) changeFilters() { p.fallbacks.Record(fallback.NoFilter, p.setFilters()) }

// retryFilters is called at each look.
func (p *port) retryFilters() {
	p.sifting.Lock()
	defer p.sifting.Unlock()
	if causes := p.fallbacks.Causes(); p.admitted != nil && (causes[fallback.NoCacheFilter] != nil || causes[fallback.NoFilter] != nil) {
		p.changeFilters()
	}
}

func (p *port) setTerms(tuning netdev.Tuning) {
	c := p.plane.cache.loaded.Load()
	if c == nil || p.isRemoved || tuning.Caching == p.terms.Caching && tuning.OwnQdisc == p.terms.OwnQdisc {
		return
	}
	p.terms.Caching = tuning.Caching
	p.terms.OwnQdisc = tuning.OwnQdisc
	p.fallbacks.Record(fallback.NoCachePlace, nil)
	if p.cached.Load() == nil && tuning.Caching.IsOn {
		p.joinCache(c)
	}
	if cached := p.cached.Load(); cached != nil {
		cached.SetTerms(p.terms)
	}
}

func (p *port) joinCache(c *cache.Cache) {
	cached := c.AddPort(p.id, p.index, p.isLocal())
	if cached == nil {
		p.fallbacks.Record(fallback.NoCachePlace, errNoPlace)
		return
	}
	cached.SetCaptured(p.capture.Load() != nil)
	p.cached.Store(cached)
	if p.isLocal() {
		return
	}
	p.running.Go(func() {
		var copies probeCopies
		cached.ReadControl(p.stopping, func(frame []byte) { p.takeControl(frame, &copies) })
	})
}

// socketProgram is nil unless arriving frames are cached.
func (p *port) socketProgram() netdev.Program {
	if p.cached.Load() == nil || !p.terms.Caching.TakesArriving() {
		return nil
	}
	return p.plane.cache.loaded.Load().Programs().Socket
}

// setFilters opens the new way for control frames before it closes the old one.
func (p *port) setFilters() error {
	var refusal error
	program := p.socketProgram()
	if program != nil {
		refusal = p.admitted.admitBy(program)
	}
	p.fallbacks.Record(fallback.NoCacheFilter, refusal)
	if program != nil && refusal == nil {
		p.closeListener(listenerGrace)
		return nil
	}
	if err := p.openListener(); err != nil {
		return err
	}
	return p.admitted.admit()
}

// admit makes an inlet the one that gets the port's frames. The one before must be shut.
func (p *port) admit(in *inlet) error {
	p.sifting.Lock()
	defer p.sifting.Unlock()
	p.terms.Diverts = in.diverts
	p.terms.TrustsUDP = in.trustsUDP
	if cached := p.cached.Load(); cached != nil {
		cached.SetTerms(p.terms)
	}
	p.admitted = in
	return p.setFilters()
}

// shut lets control frames go on.
func (p *port) shut(in *inlet) {
	p.sifting.Lock()
	defer p.sifting.Unlock()
	_ = p.openListener() // or else they pause until the next inlet is admitted
	p.admitted = nil
	in.shut()
}

// stopSifting is the first step of a port's removal.
func (p *port) stopSifting() {
	p.sifting.Lock()
	defer p.sifting.Unlock()
	p.isRemoved = true
	p.admitted = nil
	p.closeListener(0)
	if cached := p.cached.Swap(nil); cached != nil {
		cached.Remove()
	}
}

// setCapture replaces the port's capture, if that is old, and reports whether it was.
func (p *port) setCapture(old, next *netdev.Capture) bool {
	p.sifting.Lock()
	defer p.sifting.Unlock()
	if !p.capture.CompareAndSwap(old, next) {
		return false
	}
	if cached := p.cached.Load(); cached != nil {
		cached.SetCaptured(next != nil)
	}
	return true
}
