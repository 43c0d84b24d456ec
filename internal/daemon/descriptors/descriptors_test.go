package descriptors

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func TestPortsLeaveSomeDescriptorsSpare(t *testing.T) {
	var before unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_NOFILE, &before); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = unix.Setrlimit(unix.RLIMIT_NOFILE, &before) }()
	open, err := os.ReadDir("/proc/self/fd")
	if err != nil {
		t.Fatal(err)
	}
	// A port with two receivers takes twelve. Counting takes a few itself, so each case lies midway.
	for free, want := range map[int]int{-len(open): 0, spare + 6: 0, spare + 18: 1, spare + 126: 10} {
		if err := unix.Setrlimit(unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: uint64(len(open) + free), Max: before.Max}); err != nil {
			t.Fatal(err)
		}
		if got := RoomForPorts(2); got != want {
			t.Errorf("%d free descriptors give room for %d ports, want %d", free, got, want)
		}
	}
}
