// Package netns tests real daemons on veth pairs, in network namespaces.
package netns

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime/debug"
	"slices"
	"testing"

	"bridged/internal/lab"
)

var (
	binaryPath string
	// noLab says why no lab can be built, if so.
	noLab error
	raced bool
)

func TestMain(m *testing.M) { os.Exit(run(m)) }

func run(m *testing.M) int {
	if !lab.Privileged() {
		var status int
		if status, noLab = lab.Elevate(context.Background()); noLab == nil {
			return status
		}
	}
	// The daemons run under the race detector whenever the tests do.
	if info, ok := debug.ReadBuildInfo(); ok {
		raced = slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	}
	dir, err := os.MkdirTemp("", "bridged-test-")
	if err == nil {
		defer os.RemoveAll(dir)
		binaryPath, err = lab.Compile(dir, raced)
		err = errors.Join(err, os.Chmod(dir, 0o755))
	}
	if err != nil {
		fmt.Println(err)
		return 1
	}
	return m.Run()
}

// skip is a failure in CI, which must have everything.
func skip(t *testing.T, format string, arguments ...any) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("would skip: "+format, arguments...)
	}
	t.Skipf(format, arguments...)
}

func need(t *testing.T, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			skip(t, "%s is not installed", program)
		}
	}
}

func needTun(t *testing.T) {
	t.Helper()
	device, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
	if err != nil {
		skip(t, "no TAP devices: %v", err)
	}
	_ = device.Close()
}
