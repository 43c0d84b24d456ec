package daemon

import (
	"context"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// superviseBySystemd reports readiness, and feeds the watchdog for as long as
// the control plane answers. Outside a service it does nothing.
func (d *Daemon) superviseBySystemd(ctx context.Context) {
	notify := func(state string) {
		if _, err := systemd.SdNotify(false, state); err != nil {
			d.Log.Warn("cannot notify systemd", "error", err)
		}
	}
	notify(systemd.SdNotifyReady)
	defer notify(systemd.SdNotifyStopping)
	var beats <-chan time.Time
	if limit, _ := systemd.SdWatchdogEnabled(false); limit > 0 { // an error means that there is none
		beats = time.Tick(limit / 3)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-beats:
			if d.healthy() {
				notify(systemd.SdNotifyWatchdog)
			}
		}
	}
}
