// Package lab runs real daemons in network namespaces that are joined by cables, for
// the demo, the tests and the benchmarks. Its namespaces have no names and its
// processes die with it, so nothing is left behind even after a crash.
package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"bridged/internal/frame/ether"
)

// Patience is how long the lab waits for something that should happen at once.
const Patience = 30 * time.Second

// Lab owns namespaces, processes and sockets until it is closed.
type Lab struct {
	ctx context.Context
	// Binary is the bridged to run, and Dir a directory for sockets and settings.
	Binary, Dir string
	// WithoutCache keeps the daemons of Binary to their packet sockets.
	WithoutCache bool
	// NICs, if set, supplies the two ends of each cable, in place of a veth pair.
	NICs func(a, b Interface, mtu int) error

	mu       sync.Mutex
	cleanups []func() error
	serial   uint32
}

// New returns an empty lab. Its waits end when ctx does.
func New(ctx context.Context, binary string) (*Lab, error) {
	dir, err := os.MkdirTemp("", "bridged-lab-")
	if err != nil {
		return nil, err
	}
	l := &Lab{ctx: ctx, Binary: binary, Dir: dir}
	l.OnClose(func() error { return os.RemoveAll(dir) })
	return l, nil
}

// OnClose adds a task for Close, which does the latest first.
func (l *Lab) OnClose(cleanup func() error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.cleanups = append(l.cleanups, cleanup)
}

// Close removes everything. It also reports a daemon that crashed or raced.
func (l *Lab) Close() (err error) {
	l.mu.Lock()
	cleanups := l.cleanups
	l.cleanups = nil
	l.mu.Unlock()
	for _, cleanup := range slices.Backward(cleanups) {
		err = errors.Join(err, cleanup())
	}
	return err
}

// NextSerial returns a number that the lab has not used yet.
func (l *Lab) NextSerial() uint32 {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.serial++
	return l.serial
}

// newAddress rises with each call, so that bridges rank in the order in which they were cabled.
func (l *Lab) newAddress() ether.Addr { return 0x0200_0100_0000 + ether.Addr(l.NextSerial()) }

// Wait polls until condition returns nil, and otherwise gives its last error.
func (l *Lab) Wait(condition func() error) error { return l.WaitUpTo(Patience, condition) }

// WaitUpTo is Wait with its own limit.
func (l *Lab) WaitUpTo(limit time.Duration, condition func() error) error {
	deadline := time.Now().Add(limit)
	for pause := time.Millisecond; ; pause = min(2*pause, 50*time.Millisecond) {
		err := condition()
		if err == nil {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("still after %v: %w", limit, err)
		}
		if err := l.Sleep(pause); err != nil {
			return err
		}
	}
}

// Interrupted reports whether the lab's context has ended.
func (l *Lab) Interrupted() bool { return l.ctx.Err() != nil }

// Sleep ends early, with an error, if the lab's context does.
func (l *Lab) Sleep(d time.Duration) error {
	select {
	case <-l.ctx.Done():
		return l.ctx.Err()
	case <-time.After(d):
		return nil
	}
}
