package harness

import (
	"os"
	"testing"
)

// SlowVariable turns on the slow tests and the large sizes. make test-all sets it, and so CI does.
const SlowVariable = "BRIDGED_SLOW"

// Slow skips a test that needs a large network or a slow tool, unless SlowVariable is set.
func Slow(t *testing.T) {
	t.Helper()
	if os.Getenv(SlowVariable) == "" {
		t.Skip("left to make test-all")
	}
}

// Size returns the large size if SlowVariable is set, and else the small one.
func Size[T any](small, large T) T {
	if os.Getenv(SlowVariable) == "" {
		return small
	}
	return large
}
