package daemon

import (
	"context"
	"sync"
	"time"

	"bridged/internal/nic"
)

const (
	// carrierPoll bounds how long a cut core link goes unnoticed when the kernel reports it late.
	carrierPoll = 25 * time.Millisecond
	// doubtPause keeps a stream of send errors from becoming a stream of queries.
	doubtPause = 2 * time.Millisecond
	// surveyPause lets a burst of link events share one survey.
	surveyPause = 10 * time.Millisecond
)

// followInterfaces acts on link events. A port's state is passed on at once;
// opening and closing ports is slow, and runs beside that.
func (d *Daemon) followInterfaces(ctx context.Context) {
	changed := make(chan struct{}, 1)
	var watching sync.WaitGroup
	defer watching.Wait()
	watching.Go(func() {
		nic.Watch(ctx, func(index int) {
			d.refreshWhere(func(open *port) bool { return index == nic.Everything || index == open.index })
			select {
			case changed <- struct{}{}:
			default:
			}
		})
	})
	for {
		select {
		case <-ctx.Done():
			return
		case <-changed:
			d.resurvey()
			time.Sleep(surveyPause)
		}
	}
}

func (d *Daemon) resurvey() {
	d.changing.Lock()
	defer d.changing.Unlock()
	p, err := survey(d.settings, d.settings, d.ports)
	if err == nil {
		_, err = d.carryOut(p, d.settings, false)
	}
	if err != nil {
		d.Log.Warn("cannot follow the interfaces", "error", err)
	}
}

// followCarriers asks the drivers: about core links while frames flow, and about
// all ports when the dataplane has a doubt. An idle link is left to its hellos.
func (d *Daemon) followCarriers(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		doubted, hasCore := false, false
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-d.plane.Doubts():
			doubted = true
		}
		table := d.plane.Table()
		d.refreshWhere(func(open *port) bool {
			entry := table.Port(open.id)
			isCore := entry.Neighbor != 0 || entry.Medium
			if hasCore = hasCore || isCore; !isCore && !doubted {
				return false
			}
			up, known := d.prober.Carrier(open.device.Name)
			return known && up != open.device.Carrier || !known && doubted
		})
		if hasCore && d.plane.Busy() {
			timer.Reset(carrierPoll)
		}
		if doubted {
			time.Sleep(doubtPause)
		}
	}
}

func (d *Daemon) refreshWhere(isStale func(*port) bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, open := range d.ports {
		if isStale(open) {
			d.refresh(open)
		}
	}
}
