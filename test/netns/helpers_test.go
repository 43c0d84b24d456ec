package netns

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/ether"
	"bridged/internal/lab"
	"bridged/internal/topology"
)

// rig is a lab whose failures end the test.
type rig struct {
	*testing.T
	*lab.Lab
	*lab.Network
}

// newRig gives a test the machine to itself.
func newRig(t *testing.T, programs ...string) *rig {
	t.Helper()
	if noLab != nil {
		skip(t, "%v", noLab)
	}
	need(t, programs...)
	l, err := lab.New(context.Background(), binaryPath)
	r := &rig{T: t, Lab: l}
	r.ok(err)
	t.Cleanup(func() {
		if t.Failed() && r.Network != nil {
			r.dump()
		}
		if err := l.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

// sharedRig is for tests that mostly wait, and run beside each other.
func sharedRig(t *testing.T, programs ...string) *rig {
	t.Helper()
	t.Parallel()
	return newRig(t, programs...)
}

func (r *rig) dump() {
	for _, b := range r.Bridges {
		if b.Daemon != nil && b.Daemon.Process != nil {
			b.Daemon.Signal(syscall.SIGCONT)
			ports, _ := b.Daemon.Command("show", "ports")
			log := b.Daemon.Output()
			r.Logf("%s:\n%s%s", b.Name, ports, log[max(0, len(log)-1500):])
		}
	}
}

func (r *rig) ok(errs ...error) {
	r.Helper()
	if err := errors.Join(errs...); err != nil {
		r.Fatal(err)
	}
}

// result lets a call with two results be checked in one expression: try(call()).in(r).
type result[T any] struct {
	value T
	err   error
}

func try[T any](value T, err error) result[T] { return result[T]{value, err} }

func (x result[T]) in(r *rig) T {
	r.Helper()
	r.ok(x.err)
	return x.value
}

func graph(dot string) *topology.Graph {
	g, err := topology.ParseDOT([]byte("graph {" + dot + "}"))
	if err != nil {
		panic(err)
	}
	return g
}

func (r *rig) sample(name string) *topology.Graph {
	return try(topology.Load("../../internal/topology/testdata/" + name + ".dot")).in(r)
}

func settings(all string) lab.Plan { return lab.Plan{Settings: map[string]string{"": all}} }

func (r *rig) wire(g *topology.Graph, plan lab.Plan) {
	r.Helper()
	r.Network = try(r.Wire(g, plan)).in(r)
}

// build starts a network and waits until it is one island.
func (r *rig) build(g *topology.Graph, plan lab.Plan) {
	r.Helper()
	r.wire(g, plan)
	r.ok(r.Start(plan))
	r.ok(r.Settle())
}

// line builds bridges in a row, and returns the hosts at its ends.
func (r *rig) line(bridges int, plan lab.Plan) (first, last *lab.Host) {
	r.Helper()
	r.wire(topology.Mesh(bridges), plan)
	first, last = r.Bridges[0].Host, r.Bridges[bridges-1].Host
	if bridges == 1 {
		last = r.addHost(r.Bridges[0], "second")
		plan.Settings = map[string]string{"": plan.Settings[""] + edgePort("second", "")}
	}
	r.ok(r.Start(plan), r.Settle())
	return first, last
}

// addHost cables one more host to a bridge that has not started.
func (r *rig) addHost(b *lab.Bridge, port string) *lab.Host {
	r.Helper()
	h := try(r.Host("host on "+port, b.AddPort(port))).in(r)
	r.ok(h.Number(100+int(h.Address%150)), h.Listen())
	return h
}

func portSettings(name, keys string) string {
	return fmt.Sprintf("\n[[port]]\nname = %q\n%s\n", name, strings.ReplaceAll(keys, "; ", "\n"))
}

func edgePort(name, keys string) string {
	return portSettings(name, "role = \"access\"; edge = true; "+keys)
}

func (r *rig) hosts() (hosts []*lab.Host) {
	for _, b := range r.Bridges {
		if b.Daemon == nil || !b.Daemon.Ended() {
			hosts = append(hosts, b.Host)
		}
	}
	return hosts
}

// until waits for a condition, which returns what it sees and whether that will do.
func until[T any](r *rig, what string, look func() (T, bool)) (last T) {
	r.Helper()
	r.ok(r.WaitUpTo(2*lab.Patience, func() error {
		var done bool
		if last, done = look(); !done {
			return fmt.Errorf("want %s, have %+v", what, last)
		}
		return nil
	}))
	return last
}

func (r *rig) port(d *lab.Daemon, name string) api.Port {
	r.Helper()
	return try(d.Port(name)).in(r)
}

func (r *rig) status(d *lab.Daemon) api.Status {
	r.Helper()
	return try(d.Status()).in(r)
}

func (r *rig) waitPort(d *lab.Daemon, name string, kind api.PortKind, state api.PortState) {
	r.Helper()
	until(r, fmt.Sprintf("%s %s and %s", name, kind, state), func() (api.Port, bool) {
		port, _ := d.Port(name)
		return port, port.Kind == kind && (state == "" || port.State == state)
	})
}

func (r *rig) waitNote(d *lab.Daemon, words string) {
	r.Helper()
	until(r, "a note with "+words, func() ([]api.Note, bool) {
		notes := r.status(d).Notes
		return notes, slices.ContainsFunc(notes, func(n api.Note) bool { return strings.Contains(n.Problem+" "+n.Cure, words) })
	})
}

func (r *rig) waitDrops(d *lab.Daemon, port, reason string, least uint64) {
	r.Helper()
	until(r, fmt.Sprintf("%d drops for %s", least, reason), func() (map[string]uint64, bool) {
		drops := r.port(d, port).Drops
		return drops, drops[reason] >= least
	})
}

func (r *rig) reach(from, to *lab.Host) {
	r.Helper()
	try(from.Reach(to, from.Probe(to.Address))).in(r)
}

func (r *rig) everyoneReaches(hosts []*lab.Host) {
	r.Helper()
	for i, from := range hosts {
		for _, to := range hosts[:i] {
			r.ok(from.Greet(to))
		}
	}
}

// copies sends one frame and counts how often each host gets it. It knows that
// no more will come when a broadcast sent after it has reached the witnesses.
func (r *rig) copies(from *lab.Host, probe lab.Probe, hosts, witnesses []*lab.Host) []int {
	r.Helper()
	for _, h := range hosts {
		r.ok(h.Listen())
	}
	r.ok(from.Send(probe.Frame(0)))
	for range 3 {
		after := from.Probe(ether.Broadcast, probe.Tags...)
		for _, h := range witnesses {
			if h != from {
				try(from.Reach(h, after)).in(r)
			}
		}
	}
	counts := make([]int, len(hosts))
	for i, h := range hosts {
		counts[i] = len(h.Arrivals(probe.Series))
	}
	return counts
}

func (r *rig) broadcastsArriveOnce(hosts []*lab.Host) {
	r.Helper()
	for i, from := range hosts {
		want := slices.Repeat([]int{1}, len(hosts))
		want[i] = 0
		if got := r.copies(from, from.Probe(ether.Broadcast), hosts, hosts); !slices.Equal(got, want) {
			r.Fatalf("a broadcast from %s arrived %v times, want %v", from.Box.Name, got, want)
		}
	}
}

// stream starts 1,000 probes a second and waits until they flow.
func (r *rig) stream(from, to *lab.Host, probe lab.Probe) *lab.Stream {
	r.Helper()
	s := try(from.Stream(to, probe, time.Millisecond)).in(r)
	r.ok(s.Flowing(20))
	return s
}

// recorder keeps the frames that arrive on an interface.
type recorder struct {
	*lab.Socket
	mu     sync.Mutex
	frames [][]byte
}

func (r *rig) record(on lab.Interface, keep func([]byte) bool) *recorder {
	r.Helper()
	rec := &recorder{}
	rec.Socket = try(on.Open(func(frame []byte) {
		if keep(frame) {
			rec.mu.Lock()
			defer rec.mu.Unlock()
			rec.frames = append(rec.frames, frame)
		}
	})).in(r)
	return rec
}

func (rec *recorder) all() [][]byte {
	rec.mu.Lock()
	defer rec.mu.Unlock()
	return slices.Clone(rec.frames)
}

func (r *rig) waitFrames(rec *recorder, least int) [][]byte {
	r.Helper()
	until(r, fmt.Sprint(least, " frames"), func() (int, bool) { return len(rec.all()), len(rec.all()) >= least })
	return rec.all()
}

func from(source ether.Addr) func([]byte) bool {
	return func(frame []byte) bool { return ether.Source(frame) == source }
}
