package systemd

import (
	"context"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// manager stands in for systemd. It returns the next message, or nothing if none comes in time, and whether that had a descriptor.
func manager(t *testing.T) func(patience time.Duration) (string, bool) {
	socket := filepath.Join(t.TempDir(), "notify")
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: socket})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	t.Setenv("NOTIFY_SOCKET", socket)
	return func(patience time.Duration) (string, bool) {
		text, rights := make([]byte, 256), make([]byte, 64)
		_ = conn.SetReadDeadline(time.Now().Add(patience))
		n, rightsLen, _, _, _ := conn.ReadMsgUnix(text, rights)
		return string(text[:max(n, 0)]), rightsLen > 0
	}
}

func TestFromStartToStop(t *testing.T) {
	next := manager(t)
	expect := func(want string) {
		t.Helper()
		if got, _ := next(10 * time.Second); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	t.Setenv("WATCHDOG_USEC", "30000")
	s := New(slog.New(slog.DiscardHandler))
	s.Working("Waiting for\neth1")
	expect(`EXTEND_TIMEOUT_USEC=60000000` + "\n" + `STATUS=Waiting for\neth1`)

	var isHealthy atomic.Bool
	ctx, stop := context.WithCancel(t.Context())
	go s.Run(ctx, isHealthy.Load)
	expect("STATUS=")
	expect("READY=1")
	if got, _ := next(100 * time.Millisecond); got != "" {
		t.Fatalf("a daemon that is not healthy says %q", got)
	}
	isHealthy.Store(true)
	expect("WATCHDOG=1")
	stop()
	last := "WATCHDOG=1"
	for last == "WATCHDOG=1" {
		last, _ = next(10 * time.Second)
	}
	if last != "STOPPING=1" {
		t.Errorf("its last word is %q", last)
	}
}

func TestAHeldDescriptorReplacesTheLast(t *testing.T) {
	next := manager(t)
	New(slog.New(slog.DiscardHandler)).Hold(os.Stdin)
	if got, _ := next(10 * time.Second); !strings.HasPrefix(got, "FDSTOREREMOVE=1") {
		t.Errorf("first comes %q", got)
	}
	if got, hasDescriptor := next(10 * time.Second); !strings.HasPrefix(got, "FDSTORE=1") || !hasDescriptor {
		t.Errorf("then comes %q, with a descriptor: %v", got, hasDescriptor)
	}
}
