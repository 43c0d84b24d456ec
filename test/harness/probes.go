package harness

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/test/lab/traffic"
)

// Reach waits until a probe gets through.
func (r *Rig) Reach(from, to *labhost.Host) {
	r.Helper()
	Try(from.Reach(to, from.Probe(to.Address))).In(r)
}

// Drain waits until the daemons between two hosts are done with the frames so far.
func (r *Rig) Drain(from, to *labhost.Host) {
	r.Helper()
	r.OK(traffic.Drain(from, to))
}

// EveryoneReaches greets each pair of hosts.
func (r *Rig) EveryoneReaches(hosts []*labhost.Host) {
	r.Helper()
	for i, from := range hosts {
		for _, to := range hosts[:i] {
			r.OK(from.Greet(to))
		}
	}
}

// Copies sends one frame and counts how often each host gets it. It knows that
// no more will come when a broadcast sent after it has reached the witnesses.
func (r *Rig) Copies(from *labhost.Host, probe labhost.Probe, hosts, witnesses []*labhost.Host) []int {
	r.Helper()
	for _, h := range hosts {
		r.OK(h.Listen())
	}
	r.OK(from.Send(probe.Frame(0)))
	for range 3 {
		after := from.Probe(ether.Broadcast, probe.Tags...)
		for _, h := range witnesses {
			if h != from {
				Try(from.Reach(h, after)).In(r)
			}
		}
	}
	counts := make([]int, len(hosts))
	for i, h := range hosts {
		counts[i] = len(h.Arrivals(probe.Series))
	}
	return counts
}

// BroadcastsArriveOnce checks a broadcast from each host.
func (r *Rig) BroadcastsArriveOnce(hosts []*labhost.Host) {
	r.Helper()
	for i, from := range hosts {
		want := slices.Repeat([]int{1}, len(hosts))
		want[i] = 0
		if got := r.Copies(from, from.Probe(ether.Broadcast), hosts, hosts); !slices.Equal(got, want) {
			r.Fatalf("a broadcast from %s arrived %v times, want %v", from.Box.Name, got, want)
		}
	}
}

// Stream starts 1,000 probes a second and waits until they flow.
func (r *Rig) Stream(from, to *labhost.Host, probe labhost.Probe) *labhost.Stream {
	r.Helper()
	s := Try(from.Stream(to, probe, time.Millisecond)).In(r)
	r.OK(s.Flowing(20))
	return s
}

// Recorder keeps the frames that arrive on an interface.
type Recorder struct {
	*lab.Socket
	mu     sync.Mutex
	frames [][]byte
}

// Record starts a Recorder.
func (r *Rig) Record(on lab.Interface, keep func([]byte) bool) *Recorder {
	r.Helper()
	rec := &Recorder{}
	rec.Socket = Try(on.Open(func(frame []byte) {
		if keep(frame) {
			rec.mu.Lock()
			defer rec.mu.Unlock()
			rec.frames = append(rec.frames, frame)
		}
	})).In(r)
	return rec
}

// All returns the frames so far.
func (rec *Recorder) All() [][]byte {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	return slices.Clone(rec.frames)
}

// Count returns how many those are.
func (rec *Recorder) Count() int {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	return len(rec.frames)
}

// WaitFrames waits until some frames are recorded, and returns them.
func (r *Rig) WaitFrames(rec *Recorder, least int) [][]byte {
	r.Helper()
	Until(r, fmt.Sprint(least, " frames"), func() (int, bool) { return len(rec.All()), len(rec.All()) >= least })
	return rec.All()
}

// From picks the frames of one source.
func From(source ether.Addr) func([]byte) bool {
	return func(frame []byte) bool { return ether.Source(frame) == source }
}
