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
	start, announced := time.Now(), false
	for {
		p, err := d.survey(d.settings)
		if err != nil {
			return p, err
		}
		d.settings = p.settings
		names := d.requiredAtStart()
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
		refusal := p.refused(names)
		if refusal != nil && !d.startsWithoutSome(len(p.add)+len(awaited)) {
			return p, refusal
		}
		if len(awaited) == 0 {
			if !d.startsWithoutSome(len(p.add)) {
				return p, p.checkRequired(names)
			}
			if len(missing) > 0 {
				d.Log.Warn("starting without", "interfaces", missing)
			}
			return p, nil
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
