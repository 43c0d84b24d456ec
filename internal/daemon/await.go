package daemon

import (
	"context"
	"errors"
	"strings"
	"time"
)

// awaitPause is the time between two looks at interfaces that no event announces.
const awaitPause = 50 * time.Millisecond

// awaitInterfaces returns the first plan, once udev is done and the named interfaces exist or the wait is over.
func (d *Daemon) awaitInterfaces(ctx context.Context) (plan, error) {
	names := required(d.settings, nil)
	start, announced := time.Now(), false
	for {
		p, err := d.survey(d.settings)
		if err != nil {
			return p, err
		}
		d.freeOrphans(p, d.isUsedByTheBox) // even if the start then fails
		waited := time.Since(start)
		missing := p.missing(names)
		var awaited []string
		if waited < max(d.Wait, udevPatience) {
			awaited = p.pending
		}
		// In a restart the ports that are there have hosts that wait.
		isRestart := d.memory.recalled.At != 0 && len(p.add) > 0
		if waited < d.Wait && !isRestart {
			awaited = append(awaited, missing...)
		}
		if err := p.refused(names); err != nil {
			return p, err
		}
		if len(awaited) == 0 {
			// A NIC that has died must not keep a box that boots from its other links.
			if d.Wait > 0 && len(missing) > 0 && len(p.add) > 0 {
				d.Log.Warn("starting without", "interfaces", missing)
				return p, nil
			}
			return p, p.check(d.settings, nil)
		}
		if !announced && waited > time.Second {
			d.Log.Info("waiting for", "interfaces", awaited)
			announced = true
		}
		d.supervisor.working("Waiting for " + strings.Join(awaited[:min(len(awaited), 8)], ", "))
		select {
		case <-ctx.Done():
			return p, errors.New("stopped while waiting for " + awaited[0])
		case <-time.After(awaitPause):
		}
	}
}
