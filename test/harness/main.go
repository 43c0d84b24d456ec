// Package harness is what the tests on the wire share, in namespaces and in the guest.
package harness

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"bridged/internal/demo/userns"
	"bridged/test/lab/procs"
)

var (
	// Binary is the bridged under test: $BRIDGED_BINARY, or one built from the source.
	Binary string
	// noLab says why no lab can be built, if so.
	noLab error
	raced bool
)

// Main gains the privileges of a lab, builds the daemon and runs the tests.
func Main(m *testing.M) int {
	if !userns.Privileged() {
		var status int
		if status, noLab = userns.Elevate(context.Background(), nil); noLab == nil {
			return status
		}
	}
	defer removeRelease()
	Binary = os.Getenv("BRIDGED_BINARY")
	if Binary != "" {
		return m.Run()
	}
	// The daemons run under the race detector whenever the tests do.
	if info, ok := debug.ReadBuildInfo(); ok {
		raced = slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	}
	dir, err := os.MkdirTemp("", "bridged-test-")
	if err == nil {
		defer os.RemoveAll(dir)
		Binary, err = procs.Compile(dir, raced)
		err = errors.Join(err, os.Chmod(dir, 0o755))
	}
	if err != nil {
		fmt.Println(err)
		return 1
	}
	return m.Run()
}

// TimedBinary is Binary without the race detector, which makes a daemon several times slower. It is for tests that
// hold the daemon to a number of milliseconds.
func TimedBinary(t *testing.T) string {
	t.Helper()
	if !raced {
		return Binary
	}
	binary, err := builtWithoutDetector()
	if err != nil {
		t.Fatal(err)
	}
	return binary
}

var builtWithoutDetector = sync.OnceValues(func() (string, error) {
	dir := filepath.Join(filepath.Dir(Binary), "timed")
	if err := os.Mkdir(dir, 0o755); err != nil {
		return "", err
	}
	return procs.Compile(dir, false)
})

// Skip is a failure in CI, which must have everything.
func Skip(t *testing.T, format string, arguments ...any) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("would skip: "+format, arguments...)
	}
	t.Skipf(format, arguments...)
}

// Need skips a test that lacks a program.
func Need(t *testing.T, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Skip(t, "%s is not installed", program)
		}
	}
}

// NeedTun skips a test that cannot make TAP devices.
func NeedTun(t *testing.T) {
	t.Helper()
	device, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
	if err != nil {
		Skip(t, "no TAP devices: %v", err)
	}
	_ = device.Close()
}
