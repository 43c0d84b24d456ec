package lock

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"bridged/internal/host/nic"
)

func TestAnInterfaceIsLockedByOneDaemonAtATime(t *testing.T) {
	i := &nic.Interface{Index: -os.Getpid()} // which no interface and no other test has
	first, err := Take(i)
	if err != nil || !first.IsHeld() {
		t.Fatalf("the first lock: %v", err)
	}
	if _, err := Take(i); !errors.Is(err, nic.ErrTaken) || !strings.Contains(err.Error(), fmt.Sprint("process ", os.Getpid())) {
		t.Errorf("the second lock: %v", err)
	}
	first.Release()
	for range 2 { // asking must not keep the lock
		if IsTaken(i) {
			t.Error("it is still taken")
		}
	}
}
