package daemon

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"bridged/internal/host/nic"
)

const (
	// surveyPause lets a burst of link events share one survey.
	surveyPause = 10 * time.Millisecond
	// retryPause is the time between surveys while something has failed, or can end without an event.
	retryPause = time.Second
)

// changes collects the interfaces that something has happened to, until the next survey.
type changes struct {
	mu      sync.Mutex
	indexes map[int]bool
	bell    chan struct{}
}

func newChanges() *changes { return &changes{indexes: map[int]bool{}, bell: make(chan struct{}, 1)} }

func (c *changes) add(index int) {
	c.keep(index)
	c.ring()
}

// keep leaves an interface to the next survey, without calling for one.
func (c *changes) keep(index int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.indexes[index] = true
}

func (c *changes) ring() {
	select {
	case c.bell <- struct{}{}:
	default:
	}
}

func (c *changes) take() map[int]bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	taken := c.indexes
	c.indexes = map[int]bool{}
	return taken
}

// watchInterfaces passes a port's state on at once. Opening and closing ports is slow, and runs beside that.
func (d *Daemon) watchInterfaces(ctx context.Context) {
	d.kernel.Watch(ctx, func(index int) {
		d.owners.interfaceChanged(index)
		d.changes.add(index)
		d.mu.Lock()
		defer d.mu.Unlock()
		if index == nic.Everything {
			d.refresh(slices.Collect(maps.Values(d.ports))...)
		} else if open := d.ports[index]; open != nil {
			d.refresh(open)
		}
	})
}

func (d *Daemon) watchRoutes(ctx context.Context) {
	d.kernel.WatchRoutes(ctx, func(index int) {
		if d.owners.routeChanged(index) {
			d.changes.ring()
		}
	})
}

// followInterfaces asks again whose each interface is, whenever anything has changed.
func (d *Daemon) followInterfaces(ctx context.Context) {
	var again <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.changes.bell:
		case <-again:
		}
		again = nil
		if pause := d.resurvey(); pause > 0 {
			again = time.After(pause)
		}
		time.Sleep(surveyPause)
	}
}

// resurvey returns how soon it must run again without an event, if at all.
func (d *Daemon) resurvey() time.Duration {
	d.changing.Lock()
	defer d.changing.Unlock()
	changed := d.changes.take()
	d.dropUnbound(changed)
	d.endRemovals()
	p, err := d.survey(d.settings)
	hadFailed := d.lapses.record(followingInterfaces, err)
	if err != nil {
		d.changes.keep(nic.Everything)
		return retryPause
	}
	if hadFailed { // the ports' states may not have been read either
		d.refreshWhere(func(*port) bool { return true })
	}
	d.freeOrphans(p, func(i *nic.Interface) bool {
		return d.owners.fencedOut[i.Index] || (changed[i.Index] || changed[nic.Everything]) && d.isUsedByTheBox(i)
	})
	d.forgetFencedOut(p)
	d.setbacks.postpone(&p)
	d.rememberTolerated(p)
	for _, gone := range p.remove {
		if found := p.census.ByIndex(gone.index); found != nil && p.skipped[found.Name] != nil {
			d.Log.Warn("a port is given back", "reason", p.skipped[found.Name])
		}
	}
	// What the box wants back does not wait for new ports.
	steps := []plan{p}
	if len(p.remove) > 0 && len(p.add) > 0 {
		steps = []plan{p, p}
		steps[0].add = nil
		steps[0].skipped = maps.Clone(p.skipped)
		steps[1].remove = nil
	}
	for _, step := range steps {
		if _, err := d.carryOut(step, d.settings, none); err != nil {
			d.lapses.record(followingInterfaces, err)
		}
	}
	d.keepTap(p.census)
	d.forgetGuestsRouters(p.census)
	inOrder := d.tendChanged(p.census, changed)
	d.rememberTolerated(p)
	switch {
	case len(p.pending) > 0:
		return awaitPause
	case !inOrder || p.hasHiddenUses || len(d.setbacks) > 0 || d.local.failure != nil:
		return retryPause
	default:
		return 0
	}
}

// dropUnbound closes the ports whose interfaces have left and come back under the same index, to be taken anew.
func (d *Daemon) dropUnbound(changed map[int]bool) {
	var lost []*port
	for index, open := range d.ports {
		if changed[index] && open.heard.Unbound && !d.isGone(index) {
			lost = append(lost, open)
			d.noteRepair(open.known.Name, socketsUnbound)
		}
	}
	if len(lost) == 0 {
		return
	}
	census, err := d.kernel.Census()
	if err == nil {
		_, err = d.carryOut(plan{census: census, remove: lost, skipped: d.skipped, troubled: d.troubled}, d.settings, none)
	}
	if err != nil {
		d.Log.Warn("cannot open a deaf port again", "error", err)
	}
}
