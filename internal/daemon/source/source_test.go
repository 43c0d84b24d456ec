package source

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestAFileThatHangsIsGivenUpAndHoldsFewThreads(t *testing.T) {
	var w waiter
	var calls atomic.Int32
	hangs := make(chan struct{})
	read := func() (int, error) {
		calls.Add(1)
		<-hangs
		return 1, nil
	}
	for range 3 * maxStuck {
		if _, err := await(&w, "dead", time.Millisecond, read); !strings.Contains(fmt.Sprint(err), "dead does not answer") {
			t.Fatal(err)
		}
	}
	if got, err := await(&w, "other", time.Minute, func() (int, error) { return 2, nil }); got != 2 || err != nil {
		t.Errorf("another file gives %v, %v", got, err)
	}
	close(hangs)
	for !w.isIdle() {
		time.Sleep(time.Millisecond)
	}
	if got, err := await(&w, "dead", time.Minute, read); got != 1 || err != nil || calls.Load() != maxStuck+1 {
		t.Errorf("once it is back it gives %v, %v, after %d calls", got, err, calls.Load())
	}
}
