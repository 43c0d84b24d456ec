// Package systemd tells the service manager how the daemon is, and has it hold the local port across a restart.
package systemd

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"sync"
	"time"

	sd "github.com/coreos/go-systemd/v22/daemon"
	"golang.org/x/sys/unix"

	"bridged/internal/base/plain"
)

// progressGrace is how much longer systemd is asked to wait, at each sign of progress.
const progressGrace = 60 * time.Second

// heldName is the local port's in systemd's store of descriptors.
const heldName = "local"

// Supervisor keeps systemd informed. Outside a service it does nothing. It is safe for concurrent use.
type Supervisor struct {
	log *slog.Logger

	mu      sync.Mutex
	isReady bool
	toldAt  time.Time
}

// New returns one that logs its failures.
func New(log *slog.Logger) *Supervisor { return &Supervisor{log: log} }

func (s *Supervisor) notify(state string) {
	if _, err := sd.SdNotify(false, state); err != nil {
		s.log.Warn("cannot notify systemd", "error", err)
	}
}

// Hold has systemd keep a descriptor open until the service stops for good, in place of any other. With nil it keeps none.
func (s *Supervisor) Hold(file *os.File) {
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

// ReleaseHeld closes the descriptor that systemd has passed. It follows the last attempt to start.
func ReleaseHeld() {
	if isAnyHeld() {
		_ = unix.Close(heldDescriptor)
	}
}

// TakeHeld returns a copy of what the last daemon had systemd hold, or nil.
func TakeHeld() *os.File {
	if !isAnyHeld() {
		return nil
	}
	fd, err := unix.FcntlInt(heldDescriptor, unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil // opening the local port then fails, and names the cause
	}
	// Go's poller takes a descriptor that does not block, and would be woken by every frame.
	_ = unix.SetNonblock(fd, false)
	return os.NewFile(uintptr(fd), heldName)
}

// Working tells of a start or a stop that is slow, but not stuck.
func (s *Supervisor) Working(status string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.isReady && time.Since(s.toldAt) > time.Second {
		s.toldAt = time.Now()
		s.notify(fmt.Sprintf("EXTEND_TIMEOUT_USEC=%d\nSTATUS=%s", progressGrace.Microseconds(), plain.Line(status)))
	}
}

func (s *Supervisor) setReady(ready bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isReady = ready
	if ready {
		s.notify("STATUS=")
		s.notify(sd.SdNotifyReady)
	} else {
		s.notify(sd.SdNotifyStopping)
	}
}

// Run reports readiness, and feeds the watchdog for as long as the daemon is healthy.
func (s *Supervisor) Run(ctx context.Context, isHealthy func() bool) {
	s.setReady(true)
	defer s.setReady(false)
	var beats <-chan time.Time
	if limit, _ := sd.SdWatchdogEnabled(false); limit > 0 { // an error means that there is none
		beats = time.Tick(limit / 3)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-beats:
			if isHealthy() {
				s.notify(sd.SdNotifyWatchdog)
			}
		}
	}
}
