package source

import (
	"sync"
	"time"

	"bridged/internal/base/problem"
)

// maxStuck limits the threads that wait for one file. The kernel cannot take back a read on a mount that hangs.
const maxStuck = 8

// waiter counts the calls that are under way, by their file.
type waiter struct {
	mu    sync.Mutex
	calls map[string]int
}

func (w *waiter) enter(file string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.calls[file] >= maxStuck {
		return false
	}
	if w.calls == nil {
		w.calls = map[string]int{}
	}
	w.calls[file]++
	return true
}

func (w *waiter) leave(file string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.calls[file]--
	if w.calls[file] == 0 {
		delete(w.calls, file)
	}
}

// await gives up on a call that works on a file, and leaves it to end by itself.
func await[T any](w *waiter, file string, patience time.Duration, call func() (T, error)) (none T, _ error) {
	stuck := problem.Errorf("%s does not answer within %v", file, patience).Cure("see whether it is a pipe, or on a mount that hangs")
	if !w.enter(file) {
		return none, stuck
	}
	var value T
	ended := make(chan error, 1)
	go func() {
		var err error
		value, err = call()
		w.leave(file)
		ended <- err
	}()
	select {
	case err := <-ended:
		return value, err
	case <-time.After(patience):
		return none, stuck
	}
}

func (w *waiter) isIdle() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.calls) == 0
}
