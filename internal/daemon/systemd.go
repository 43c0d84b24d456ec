package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// progressGrace is how much longer systemd is asked to wait, at each sign of progress.
const progressGrace = 60 * time.Second

// supervisor keeps systemd informed. Outside a service it does nothing.
type supervisor struct {
	log *slog.Logger

	mu      sync.Mutex
	isReady bool
	toldAt  time.Time
}

func (s *supervisor) notify(state string) {
	if _, err := systemd.SdNotify(false, state); err != nil {
		s.log.Warn("cannot notify systemd", "error", err)
	}
}

// working tells of a start or a stop that is slow, but not stuck.
func (s *supervisor) working(status string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isReady && time.Since(s.toldAt) > time.Second {
		s.toldAt = time.Now()
		s.notify(fmt.Sprintf("EXTEND_TIMEOUT_USEC=%d\nSTATUS=%s", progressGrace.Microseconds(), status))
	}
}

func (s *supervisor) setReady(ready bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isReady = ready
	if ready {
		s.notify("STATUS=")
		s.notify(systemd.SdNotifyReady)
	} else {
		s.notify(systemd.SdNotifyStopping)
	}
}

// superviseBySystemd reports readiness, and feeds the watchdog for as long as the control plane answers.
func (d *Daemon) superviseBySystemd(ctx context.Context) {
	d.supervisor.setReady(true)
	defer d.supervisor.setReady(false)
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
				d.supervisor.notify(systemd.SdNotifyWatchdog)
			}
		}
	}
}
