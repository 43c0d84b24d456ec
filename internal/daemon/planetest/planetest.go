// Package planetest is a dataplane that moves no frames, under a real control plane, for the tests of the daemon's parts.
package planetest

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Port is a port of the fake dataplane.
type Port struct {
	netdev.Attachment
	// A test sets these.
	Rx        netdev.RxState
	ReopenErr error
	// The daemon's work shows in these.
	Tuning           netdev.Tuning
	Reopens, Rehooks int
	Deaf, Losses     uint64
}

// Plane is safe for concurrent use.
type Plane struct {
	rechecks chan struct{}

	mu        sync.Mutex
	ports     map[forward.PortID]*Port
	table     *forward.Table
	isBusy    bool
	settledAt mono.Time
}

// New has no ports.
func New() *Plane {
	return &Plane{rechecks: make(chan struct{}, 1), ports: map[forward.PortID]*Port{}, table: &forward.Table{}}
}

// Bubble runs a test on the fake clock of synctest.
func Bubble(t *testing.T, test func(*testing.T)) {
	now := time.Now()
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(now.Round(0))) // the bubble starts in 2000, before the zero of mono.Time
		test(t)
	})
}

// Pass lets time pass in a bubble, and returns when all goroutines wait.
func Pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// Go runs a task until the test ends or stop is called.
func Go(t *testing.T, task func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { task(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// Settings reads the text of a settings file.
func Settings(t *testing.T, text string) *config.Settings {
	t.Helper()
	settings, err := configfile.Parse("test.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return settings
}

// BridgeID is that of the control plane of Loop.
const BridgeID = 0x0200_0000_aa01

// Loop makes a control plane, which is yet to be run.
func Loop(settings *config.Settings, stations *fdb.Table, plane control.Dataplane) *control.Loop {
	bridge := control.New(control.Identity{ID: BridgeID, Boot: 1, Random: rand.Uint64}, settings, stations, mono.Now())
	return control.NewLoop(bridge, plane, slog.New(slog.DiscardHandler))
}

// Change edits the port on an interface, and returns a copy. That is the zero value if there is none.
func (p *Plane) Change(name string, edit func(*Port)) Port {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, port := range p.ports {
		if port.Name == name {
			edit(port)
			return *port
		}
	}
	return Port{}
}

// Port returns such a copy.
func (p *Plane) Port(name string) Port { return p.Change(name, func(*Port) {}) }

func (p *Plane) with(id forward.PortID, use func(*Port)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if port := p.ports[id]; port != nil {
		use(port)
	}
}

// SetBusy says whether frames flow.
func (p *Plane) SetBusy(isBusy bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.isBusy = isBusy
}

// Recheck asks for the carriers to be checked, as after a send error.
func (p *Plane) Recheck() { p.rechecks <- struct{}{} }

// SettledAt is when the drivers were asked for the last recheck.
func (p *Plane) SettledAt() mono.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.settledAt
}
