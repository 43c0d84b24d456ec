package ports

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/daemon/carrier"
	"bridged/internal/daemon/orphans"
	"bridged/internal/daemon/planetest"
	"bridged/internal/daemon/repairs"
	"bridged/internal/daemon/selection"
	"bridged/internal/daemon/state"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
	"bridged/internal/host/nic/nictest"
)

var errRefused = errors.New("refused by the test")

type program struct{}

func (program) FD() int { return -1 }

// fakeCache loads unless the settings insist on it.
type fakeCache struct{ state api.CacheState }

func (c *fakeCache) Prepare(settings *config.Settings) (api.CacheState, error) {
	if settings.KernelCache == config.Yes {
		return api.CacheState{}, errRefused
	}
	return api.CacheState{On: settings.KernelCache != config.No}, nil
}

func (c *fakeCache) Set(state api.CacheState) { c.state = state }
func (c *fakeCache) State() api.CacheState    { return c.state }

func (c *fakeCache) Programs() netdev.CachePrograms {
	if !c.state.On {
		return netdev.CachePrograms{}
	}
	return netdev.CachePrograms{Ingress: program{}, Local: program{}}
}

type noSupervisor struct{}

func (noSupervisor) Working(string) {}
func (noSupervisor) Hold(*os.File)  {}

// rig is a box on which one daemon after another can run.
type rig struct {
	*testing.T
	kernel *nictest.Kernel
	socket string

	*Manager
	plane *planetest.Plane
	stop  func(keep bool) error
}

func onBox(t *testing.T, interfaces []nic.Interface, test func(*rig)) {
	planetest.Bubble(t, func(t *testing.T) {
		r := &rig{T: t, kernel: nictest.New(), socket: filepath.Join(t.TempDir(), "socket")}
		for _, i := range interfaces {
			r.kernel.Add(i)
		}
		test(r)
	})
}

func twoNICs() []nic.Interface { return []nic.Interface{nictest.NIC("eth1"), nictest.NIC("eth2")} }

// port is a section of the settings file.
func port(name string, lines ...string) string {
	return "[[port]]\nname = '" + name + "'\n" + strings.Join(lines, "\n") + "\n"
}

func (r *rig) tryStart(text string) error {
	log := slog.New(slog.DiscardHandler)
	file, repaired := state.Open(r.socket), repairs.New(log)
	surveyor := selection.NewSurveyor(r.kernel, &file.Recalled)
	start := selection.Start{Surveyor: surveyor, Log: log, Progress: func(string) {}}
	first, err := start.Await(context.Background(), planetest.Settings(r.T, text), func(*selection.Plan) {})
	if err != nil {
		return err
	}
	r.plane = planetest.New()
	stations := fdb.New(1024)
	loop := planetest.Loop(first.Settings, stations, r.plane)
	links := carrier.New(r.kernel, r.plane, loop)
	m := New(Parts{
		Kernel: r.kernel, Plane: r.plane, Control: loop, Links: links, Stations: stations, Cache: &fakeCache{api.CacheState{On: true}},
		Surveyor: surveyor, Fences: orphans.New(r.kernel, repaired, log), Repairs: repaired, State: file,
		Supervisor: noSupervisor{}, Log: log, BridgeID: planetest.BridgeID,
	}, first.Settings)
	r.Manager = m
	stops := []func(){planetest.Go(r.T, loop.Run), planetest.Go(r.T, links.FollowLocal)}
	r.stop = func(keep bool) error {
		for _, stop := range slices.Backward(stops) {
			stop()
		}
		defer m.Wait()
		return m.Close(keep)
	}
	if err := m.Open(start, first, nil); err != nil {
		return errors.Join(err, r.stop(false))
	}
	m.Settle(first)
	stops = append(stops, planetest.Go(r.T, func(ctx context.Context) { m.Run(ctx, func() {}) }))
	r.settle()
	return nil
}

func (r *rig) start(text string) {
	r.Helper()
	r.ok(r.tryStart(text))
}

func (r *rig) reload(text string) (api.Reloaded, error) {
	settings := planetest.Settings(r.T, text)
	return r.Do(func() (api.Reloaded, error) { return r.Reload(settings) })
}

func (r *rig) edit(edit Edit) (api.Reloaded, error) {
	return r.Do(func() (api.Reloaded, error) { return r.Edit(edit) })
}

// settle gives a few surveys their time.
func (r *rig) settle() { planetest.Pass(50 * time.Millisecond) }

func (r *rig) change(name string, edit func(*nictest.Link)) {
	r.kernel.Change(name, edit)
	r.settle()
}

func (r *rig) ok(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// wantPorts checks the snapshot, the control plane, the dataplane and the kernel.
func (r *rig) wantPorts(want ...string) {
	r.Helper()
	var published, controlled, claimed []string
	r.ok(r.parts.Control.Do(func(b *control.Bridge) {
		for _, p := range r.Snapshot().Ports {
			published = append(published, p.Name)
		}
		for _, p := range b.Report.Snapshot().Ports {
			controlled = append(controlled, p.Name)
		}
	}))
	census, err := r.kernel.Census()
	r.ok(err)
	for _, found := range census.Interfaces {
		isClaimed := r.kernel.Link(found.Name).Claimed
		if isClaimed {
			claimed = append(claimed, found.Name)
		}
		if isClaimed != (r.plane.Port(found.Name).Index != 0) {
			r.Errorf("the dataplane and the kernel disagree on %s", found.Name)
		}
	}
	slices.Sort(controlled)
	slices.Sort(claimed)
	if !slices.Equal(published, want) || !slices.Equal(controlled, want) || !slices.Equal(claimed, want) {
		r.Fatalf("published %v, in the control plane %v, claimed %v; want %v", published, controlled, claimed, want)
	}
}

func (r *rig) port(name string) Port {
	r.Helper()
	found, err := r.Snapshot().Named(name)
	r.ok(err)
	return found
}

// notes joins the problems of the ports, the skipped interfaces and the repairs.
func (r *rig) notes() string {
	snapshot, notes := r.Snapshot(), r.parts.Repairs.Notes()
	for _, p := range snapshot.Ports {
		notes = append(notes, p.Notes...)
	}
	var text string
	for _, note := range notes {
		text += note.Problem + "\n"
	}
	for _, err := range snapshot.Skipped {
		text += err.Error() + "\n"
	}
	return text
}

func (r *rig) wantNote(part string) {
	r.Helper()
	if notes := r.notes(); !strings.Contains(notes, part) {
		r.Errorf("no note has %q:\n%s", part, notes)
	}
}

func (r *rig) wantNoNotes() {
	r.Helper()
	if notes := r.notes(); notes != "" {
		r.Errorf("there are notes:\n%s", notes)
	}
}
