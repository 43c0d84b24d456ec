package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"sync"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"golang.org/x/sys/unix"

	"bridged/internal/base/plain"
)

// progressGrace is how much longer systemd is asked to wait, at each sign of progress.
const progressGrace = 60 * time.Second

// heldName is the local port's in systemd's store of descriptors.
const heldName = "local"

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

// hold has systemd keep a descriptor open until the service stops for good, in place of any other. With nil it keeps none.
func (s *supervisor) hold(file *os.File) {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return
	}
	s.notify("FDSTOREREMOVE=1\nFDNAME=" + heldName)
	if file == nil {
		return
	}
	// The library sends no descriptors.
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err == nil {
		defer unix.Close(fd)
		state := "FDSTORE=1\nFDPOLL=0\nFDNAME=" + heldName
		err = unix.Sendmsg(fd, []byte(state), unix.UnixRights(int(file.Fd())), &unix.SockaddrUnix{Name: socket}, 0)
	}
	if err != nil {
		s.log.Warn("the local port will lose its carrier in a restart", "error", err)
	}
}

// heldDescriptor is the first that systemd passes.
const heldDescriptor = 3

func isAnyHeld() bool {
	return os.Getenv("LISTEN_FDNAMES") == heldName && os.Getenv("LISTEN_PID") == strconv.Itoa(os.Getpid())
}

// releaseHeld follows the last attempt to start.
func releaseHeld() {
	if isAnyHeld() {
		_ = unix.Close(heldDescriptor)
	}
}

// takeHeld returns a copy of what the last daemon had systemd hold, or nil.
func takeHeld() *os.File {
	if !isAnyHeld() {
		return nil
	}
	fd, err := unix.FcntlInt(heldDescriptor, unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil // opening the local port then fails, and names the cause
	}
	// Go's poller takes a descriptor that does not block, and would be stirred by every frame.
	_ = unix.SetNonblock(fd, false)
	return os.NewFile(uintptr(fd), heldName)
}

// working tells of a start or a stop that is slow, but not stuck.
func (s *supervisor) working(status string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isReady && time.Since(s.toldAt) > time.Second {
		s.toldAt = time.Now()
		s.notify(fmt.Sprintf("EXTEND_TIMEOUT_USEC=%d\nSTATUS=%s", progressGrace.Microseconds(), plain.Line(status)))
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
