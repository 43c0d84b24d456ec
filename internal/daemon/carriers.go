package daemon

import (
	"context"
	"time"

	"bridged/internal/base/mono"
)

const (
	// carrierPoll bounds how long a cut core link goes unnoticed when the kernel reports it late.
	carrierPoll = 25 * time.Millisecond
	// doubtPause keeps a stream of send errors from becoming a stream of queries.
	doubtPause = 2 * time.Millisecond
)

// followCarriers asks the drivers: about core links while frames flow, and about NICs
// whose queues hide their errors; about all ports when the dataplane has a doubt. An idle link is left to its hellos.
func (d *Daemon) followCarriers(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		doubted, anyPolled := false, false
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-d.plane.Doubts():
			doubted = true
		}
		asked := mono.Now()
		table := d.plane.Table()
		d.refreshWhere(func(open *port) bool {
			entry := table.Port(open.id)
			isPolled := entry.Neighbor != 0 || entry.Medium || open.tuning.OwnQdisc
			anyPolled = anyPolled || isPolled
			if !isPolled && !doubted {
				return false
			}
			up, known := d.kernel.Carrier(open.device.Name)
			return known && up != open.device.Carrier || !known && doubted
		})
		if anyPolled && d.plane.Busy() {
			timer.Reset(carrierPoll)
		}
		if doubted {
			d.plane.SettleDoubts(asked)
			time.Sleep(doubtPause)
		}
	}
}

func (d *Daemon) refreshWhere(isStale func(*port) bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	var stale []*port
	for _, open := range d.ports {
		if isStale(open) {
			stale = append(stale, open)
		}
	}
	d.refresh(stale...)
}
