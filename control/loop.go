package control

import (
	"context"
	"errors"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"bridged/control/internal/report/journal"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// eventBatch is how many events share one Step.
const eventBatch = 128

// Dataplane is what a Loop needs of the part that moves frames.
type Dataplane interface {
	// ControlFrames and Notices are apart so that no flood of data can crowd out a hello.
	ControlFrames() <-chan forward.Event
	Notices() <-chan forward.Event
	Publish(*forward.Table)
	Send(forward.ControlFrame)
	// Release sends frames that were held.
	Release([]forward.Outgoing)
	CountDrop(forward.PortID, forward.Reason)
	// LastHeard is when a port last received a valid wrapped frame.
	LastHeard(forward.PortID) mono.Time
}

// Loop is the one goroutine that owns a Bridge.
type Loop struct {
	// IsShortOfMemory is asked for the cause of a lag. It may be set before Run.
	IsShortOfMemory func() bool
	// HostNotes returns the problems on the box, for the other members. It may be set before Run, and must not block.
	HostNotes func() []api.Note
	// Published is called when the dataplane has a new table. It may be set before Run, and must not block.
	Published func()

	bridge  *Bridge
	plane   Dataplane
	journal *journal.Journal
	calls   chan func()
	stopped chan struct{}
	// jobs and finished hold the one job that can be out.
	jobs, finished chan *PathJob
}

// NewLoop connects a bridge to a dataplane.
func NewLoop(bridge *Bridge, plane Dataplane, log *slog.Logger) *Loop {
	return &Loop{
		Published: func() {},
		bridge:    bridge,
		plane:     plane,
		journal:   journal.New(bridge.Report, log),
		calls:     make(chan func()),
		stopped:   make(chan struct{}),
		jobs:      make(chan *PathJob, 1),
		finished:  make(chan *PathJob, 1),
	}
}

// Run drives the bridge until ctx ends, and then says goodbye.
func (l *Loop) Run(ctx context.Context) {
	defer close(l.stopped)
	var computing sync.WaitGroup
	defer computing.Wait()
	computing.Go(func() { l.compute(ctx) })
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		var event forward.Event
		var call func()
		var job *PathJob
		select {
		case <-ctx.Done():
			l.apply(l.bridge.Stop())
			return
		case event = <-l.plane.ControlFrames():
		case event = <-l.plane.Notices():
		case call = <-l.calls:
		case job = <-l.finished:
		case <-timer.C:
		}
		l.advance()
		if job != nil {
			l.bridge.Finish(job)
		}
		l.receive(event)
		for range eventBatch {
			if len(l.plane.ControlFrames()) > 0 {
				l.receive(<-l.plane.ControlFrames())
			}
		}
		for p := range l.bridge.wires.CorePorts {
			l.bridge.wires.HearData(p, l.plane.LastHeard(p.ID()))
		}
		if call != nil {
			call()
		}
		timer.Reset(l.step().Sub(mono.Now()))
	}
}

// advance also follows the time of day, which may be set after the start.
func (l *Loop) advance() {
	now := mono.Now()
	l.bridge.facts.Origin = time.Now().Round(0).Add(-now.Sub(0))
	l.bridge.Advance(now)
	l.bridge.facts.ShortOfMemory = l.bridge.facts.Lag > 0 && l.IsShortOfMemory != nil && l.IsShortOfMemory()
	if l.HostNotes != nil {
		l.bridge.facts.HostNotes = l.HostNotes()
	}
}

func (l *Loop) compute(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case job := <-l.jobs:
			start := time.Now()
			job.Run(ctx, max(runtime.NumCPU()-1, 1)) // one core stays free for frames and hellos
			job.Took = time.Since(start)
			l.finished <- job
		}
	}
}

func (l *Loop) receive(event forward.Event) {
	if event.Notice == forward.NoNotice {
		return
	}
	if refusal := l.bridge.Receive(event); refusal != forward.NoDrop {
		l.plane.CountDrop(event.Device, refusal)
	}
}

func (l *Loop) step() mono.Time {
	effects := l.bridge.Step()
	l.apply(effects)
	next := min(effects.Next, l.journal.Update(effects.changed))
	if count, isDue := l.journal.TakeNoteCount(); isDue {
		l.bridge.routes.TellNotes(count)
		return l.bridge.facts.Now
	}
	return next
}

func (l *Loop) apply(effects Effects) {
	effects.edits.MarkDepartures(l.bridge.database)
	if effects.Table != nil {
		l.plane.Publish(effects.Table)
		l.Published()
	}
	if len(effects.Data) > 0 {
		l.plane.Release(effects.Data)
	}
	effects.Edit(l.bridge.database)
	for _, drop := range effects.Drops {
		l.plane.CountDrop(drop.Port, drop.Reason)
	}
	for _, frame := range effects.Frames {
		l.plane.Send(frame)
	}
	if effects.Job != nil {
		l.jobs <- effects.Job
	}
}

var errStopped = errors.New("the daemon is stopping")

// Do runs change on the loop's goroutine, between two Steps, and waits until it has taken effect.
func (l *Loop) Do(change func(*Bridge)) error {
	done := make(chan struct{})
	call := func() {
		defer close(done)
		l.step()
		change(l.bridge)
		l.step()
	}
	select {
	case l.calls <- call:
		<-done
		return nil
	case <-l.stopped:
		return errStopped
	}
}
